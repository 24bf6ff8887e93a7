import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Environment } from '@shoal/config';
import { type Context, explainSystemError, textFromLatin1, throwIfInterrupted } from '@shoal/core';

export interface ShellCommand {
  /** Shell text from a setting. Never put a file name or another user's text in it. */
  readonly command: string;
  /** What the text sees as `"$1"`, `"$2"`, ... and `"$@"`. */
  readonly args?: readonly string[];
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Environment;
}

const LAST_WORDS_MS = 200;
/** Ctrl-C reaches the program too, which gets this long to stop in its own way. */
const OWN_STOP_MS = 250;

/** Runs a command on the user's terminal. Returns its exit code, or minus the number of the signal that killed it. */
export async function runShell(command: ShellCommand, context: Context): Promise<number> {
  const status = await runToEnd(command, context);
  throwIfInterrupted(context.signal);
  return status;
}

async function runToEnd({ command, args = [], cwd, env }: ShellCommand, context: Context): Promise<number> {
  throwIfInterrupted(context.signal);
  await using _signals = context.catchSignals?.();
  context.emit({ kind: 'program' });
  // Loaded on use: most commands start no program.
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn('/bin/sh', ['-c', command, 'sh', ...args], {
    cwd,
    env,
    stdio: context.capturesPrograms ? ['ignore', 'pipe', 'pipe'] : 'inherit',
  });
  const outputs = [child.stdout, child.stderr].flatMap((output) => (output ? passOn(output, context) : []));
  const stopChild = () => setTimeout(() => child.kill(), OWN_STOP_MS).unref();
  context.signal.addEventListener('abort', stopChild);
  const status = await new Promise<number>((resolve, reject) => {
    child.on('error', (error) => reject(explainSystemError(error)));
    child.on('exit', (code, signal) => resolve(signal ? -constants.signals[signal] : (code ?? 0)));
  }).finally(() => context.signal.removeEventListener('abort', stopChild));
  // A job that it left in the background may hold the pipes for ever.
  if (outputs.length > 0) await Promise.race([Promise.all(outputs), sleep(LAST_WORDS_MS, undefined, { ref: false })]);
  return status;
}

function passOn(output: Readable, { emit }: Context): Promise<void> {
  const lines = process.getBuiltinModule('node:readline').createInterface({ input: output.setEncoding('latin1') });
  lines.on('line', (line) => emit({ kind: 'warning', text: textFromLatin1(line) }));
  return new Promise((resolve) => lines.on('close', resolve));
}

/** What `runShell` returned, in hg's words. */
export function describeExit(status: number): string {
  return status < 0 ? `killed by signal ${-status}` : `exited with status ${status}`;
}
