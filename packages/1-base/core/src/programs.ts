import fs from 'node:fs';
import type { Readable } from 'node:stream';
import { explainSystemError } from './error.ts';

/** A program to run for the user, such as a hook, an editor, a merge tool or hg. */
export interface ProgramCall {
  readonly file: string;
  readonly args: readonly string[];
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
}

export interface RunningProgram {
  /** Its exit code, or minus the number of the signal that killed it. This rejects if the program cannot start. */
  readonly status: Promise<number>;
  kill(signal?: NodeJS.Signals): void;
}

/** Reads one of a program's outputs, and resolves at its end. */
export type OutputReader = (output: Readable, name: 'stdout' | 'stderr') => Promise<unknown>;

/** How long to wait for the rest of the output once the program has exited. */
const DRAIN_MS = 200;

/** With `inherit` the program shares the standard streams of this process. With a reader it gets no input. */
export function spawnProgram({ file, args, cwd, env }: ProgramCall, output: 'inherit' | OutputReader): RunningProgram {
  // It is loaded here because most commands start no program.
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn(file, args, { cwd, env, stdio: output === 'inherit' ? output : ['ignore', 'pipe', 'pipe'] });
  const reads = (['stdout', 'stderr'] as const).flatMap((name) =>
    child[name] && output !== 'inherit' ? output(child[name], name) : [],
  );
  const exited = new Promise<number>((resolve, reject) => {
    child.on('error', (error) => reject(explainSystemError(error)));
    child.on('exit', (code, signal) =>
      resolve(signal ? -process.getBuiltinModule('node:os').constants.signals[signal] : (code ?? 0)),
    );
  });
  // A job that the program left in the background may hold the pipes open for ever.
  const drained = () => Promise.race([Promise.all(reads), new Promise((end) => setTimeout(end, DRAIN_MS).unref())]);
  return { status: exited.finally(drained), kill: (signal) => child.kill(signal) };
}

/**
 * Where to start a program that should run in `cwd`. Nothing can start there if an update has removed it, or if it is
 * closed to this user, as after `sudo -u`.
 */
export function startingFolder(cwd: string): string {
  return fs.existsSync(`${cwd}/.`) ? cwd : '/';
}
