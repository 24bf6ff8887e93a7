/** The entry point of the daemon's bundle. Commands never load it. */

import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { STOP_SIGNALS } from '@shoal/core';
import { MAINTENANCE_ARGUMENT, serveMaintenanceJob } from './background/subprocess.ts';
import { type DaemonAddress, daemonFilePath } from './protocol/address.ts';
import { connectTo } from './protocol/socket.ts';
import { startDaemon } from './server/run.ts';
import { serveThread } from './threads/calls.ts';
import { THREAD_ARGUMENT } from './threads/thread.ts';

export { runDaemonUntilStopped as runDaemon } from './server/run.ts';

const RELAY_GRACE_MS = 200;

/** Runs a daemon for the arguments `FOLDER CACHE IDLE SERVERS`, one maintenance job, or one of the daemon's threads. */
export function runProcess(args: readonly string[]): void {
  if (parentPort && workerData === THREAD_ARGUMENT) serveThread(parentPort);
  else if (args[0] === MAINTENANCE_ARGUMENT) serveMaintenanceJob();
  else void main(args);
}

async function main([folder = '', cache = '', idle, servers]: readonly string[]): Promise<void> {
  const address = { folder, cache };
  const stopping = new AbortController();
  for (const signal of STOP_SIGNALS) process.on(signal, () => stopping.abort());
  const daemon = await startDaemon({
    address,
    idleSeconds: Number(idle),
    maxServers: Number(servers),
    signal: stopping.signal,
  });
  const relayed = relayInput(address);
  // Standard input stays open until the launching command exits, so the daemon waits only briefly for it to end.
  await Promise.race([relayed, sleep(RELAY_GRACE_MS)]);
  fs.rmSync(daemonFilePath(address, 'starting'), { force: true });
  await (daemon?.stopped ?? relayed);
  process.exit();
}

/**
 * The launching command may write a request to standard input. This forwards it to whichever daemon took the socket.
 */
async function relayInput(address: DaemonAddress): Promise<void> {
  const request = Buffer.concat(await process.stdin.toArray());
  if (request.length === 0) return;
  const socket = connectTo(address).on('error', () => {});
  await new Promise((resolve) => socket.on('close', resolve).resume().end(request));
}
