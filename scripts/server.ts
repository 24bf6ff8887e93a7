import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';

/** Becomes the program, and ends it once standard input closes, which even a SIGKILL of its owner brings about. */
const TETHER = 'exec 3<&0; (read -r _ <&3; kill $$) 2>/dev/null & exec "$@" </dev/null 3<&-';
const POLL_MS = 10;
const START_LIMIT_MS = 60_000;

export interface ServerOptions extends Pick<SpawnOptions, 'cwd' | 'env'> {
  /** Takes its output. A pipe would fill while this process waits for a client. */
  readonly log: string;
  /** What it prints once it listens. */
  readonly ready: RegExp;
}

/** A server process that never outlives this one. */
export interface Server extends AsyncDisposable {
  /** The text that matched `ready`. */
  readonly greeting: string;
}

export async function startServer(
  command: readonly string[],
  { log, ready, ...options }: ServerOptions,
): Promise<Server> {
  const output = fs.openSync(log, 'w');
  const child = spawn('sh', ['-c', TETHER, 'sh', ...command], { ...options, stdio: ['pipe', output, output] });
  fs.closeSync(output);
  const exit = once(child, 'exit');
  const stop = async () => {
    child.stdin?.end();
    await exit;
  };

  const deadline = Date.now() + START_LIMIT_MS;
  while (isRunning(child) && Date.now() < deadline) {
    const greeting = ready.exec(fs.readFileSync(log, 'utf8'))?.[0];
    if (greeting) return { greeting, [Symbol.asyncDispose]: stop };
    await setTimeout(POLL_MS);
  }
  await stop();
  throw new Error(`${command.join(' ')} did not start:\n${fs.readFileSync(log, 'utf8').trimEnd()}`);
}

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null;
}
