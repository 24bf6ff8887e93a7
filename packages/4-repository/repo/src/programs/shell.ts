import type { Readable } from 'node:stream';
import type { Environment } from '@shoal/config';
import { type Context, spawnProgram, textFromLatin1, throwIfInterrupted } from '@shoal/core';

export interface ShellCommand {
  /** Shell text from a setting. Never put a file name or another user's text in it. */
  readonly command: string;
  /** What the text sees as `"$1"`, `"$2"`, ... and `"$@"`. */
  readonly args?: readonly string[];
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Environment;
}

/** Ctrl-C reaches the program too, which gets this long to stop in its own way. */
const STOP_GRACE_MS = 250;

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
  const call = { file: '/bin/sh', args: ['-c', command, 'sh', ...args], cwd, env };
  const program = context.startProgram?.(call) ?? spawnProgram(call, (output) => emitAsWarnings(output, context));
  const stop = () => setTimeout(() => program.kill(), STOP_GRACE_MS).unref();
  context.signal.addEventListener('abort', stop);
  return await program.status.finally(() => context.signal.removeEventListener('abort', stop));
}

function emitAsWarnings(output: Readable, { emit }: Context): Promise<void> {
  const lines = process.getBuiltinModule('node:readline').createInterface({ input: output.setEncoding('latin1') });
  lines.on('line', (line) => emit({ kind: 'warning', text: textFromLatin1(line) }));
  return new Promise((resolve) => lines.on('close', resolve));
}

/** What `runShell` returned, in hg's words. */
export function describeExit(status: number): string {
  return status < 0 ? `killed by signal ${-status}` : `exited with status ${status}`;
}
