/** The daemon itself. Commands never load it. */
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { awaitChore, CHORE_ARGUMENT } from './background/subprocess.ts';
import { type Address, pathOf } from './protocol/address.ts';
import type { RunCommand } from './protocol/program.ts';
import { connectTo } from './protocol/socket.ts';
import { startDaemon } from './server/run.ts';

export { runDaemon } from './server/run.ts';

const RELAY_GRACE_MS = 200;

/** For a process that was started with the arguments `FOLDER CACHE IDLE`, or to do a chore. */
export function runProcess(args: readonly string[], runCommand: RunCommand): void {
  if (args[0] === CHORE_ARGUMENT) awaitChore();
  else void main(args, runCommand);
}

async function main([folder = '', cache = '', idle]: readonly string[], runCommand: RunCommand): Promise<void> {
  const address = { folder, cache };
  const stopping = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort());
  const daemon = await startDaemon({ address, idleSeconds: Number(idle), signal: stopping.signal }, runCommand);
  const relayed = relayInput(address);
  // The input stays open for as long as its command runs.
  await Promise.race([relayed, sleep(RELAY_GRACE_MS)]);
  fs.rmSync(pathOf(address, 'starting'), { force: true });
  await (daemon?.stopped ?? relayed);
  process.exit();
}

/** The command that started this process may leave a request on its input, for whichever daemon won the address. */
async function relayInput(address: Address): Promise<void> {
  const request = Buffer.concat(await process.stdin.toArray());
  if (request.length === 0) return;
  const socket = connectTo(address).on('error', () => {});
  await new Promise((resolve) => socket.on('close', resolve).resume().end(request));
}
