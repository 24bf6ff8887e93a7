import type { ChildProcess, IOType } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { explainSystemError } from './error.ts';
import { ignoringIoErrors } from './files.ts';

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

/** A program, such as ssh, whose three standard streams are connected to this process. */
export interface PipedProgram extends RunningProgram {
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
}

/** Reads one of a program's outputs, and resolves at its end. */
export type OutputReader = (output: Readable, name: 'stdout' | 'stderr') => Promise<unknown>;

/** How long to wait for the rest of the output once the program has exited. */
const DRAIN_MS = 200;
/** Node keeps the descriptors below this number from the programs that it starts. Others may pass on. */
const FIRST_INHERITED_DESCRIPTOR = 16;

/** With `inherit` the program shares the standard streams of this process. With a reader it gets no input. */
export function spawnProgram({ file, args, cwd, env }: ProgramCall, output: 'inherit' | OutputReader): RunningProgram {
  // It is loaded here because most commands start no program.
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn(file, args, { cwd, env, stdio: output === 'inherit' ? output : ['ignore', 'pipe', 'pipe'] });
  const reads = (['stdout', 'stderr'] as const).flatMap((name) =>
    child[name] && output !== 'inherit' ? output(child[name], name) : [],
  );
  const { status, kill } = runningProgram(child);
  // A job that the program left in the background may hold the pipes open for ever.
  const drained = () => Promise.race([Promise.all(reads), new Promise((end) => setTimeout(end, DRAIN_MS).unref())]);
  return { status: status.finally(drained), kill };
}

export function spawnPiped({ file, args, cwd, env }: ProgramCall): PipedProgram {
  const child = process.getBuiltinModule('node:child_process').spawn(file, args, { cwd, env });
  return { ...runningProgram(child), stdin: child.stdin, stdout: child.stdout, stderr: child.stderr };
}

export function runningProgram(child: ChildProcess): RunningProgram {
  const status = new Promise<number>((resolve, reject) => {
    child.on('error', (error) => reject(explainSystemError(error)));
    child.on('exit', (code, signal) =>
      resolve(signal ? -process.getBuiltinModule('node:os').constants.signals[signal] : (code ?? 0)),
    );
  });
  return { status, kill: (signal) => child.kill(signal) };
}

/**
 * Starts a program that outlives this process, in a session of its own. It gets only the descriptors in `given`: one
 * that this process inherited may be a script's lock, or a pipe whose reader waits for its end. Node cannot close a
 * descriptor for a child, so each is replaced by the null device.
 */
export function spawnDetached(
  { file, args, cwd, env }: ProgramCall,
  given: readonly (IOType | 'ipc')[] = [],
): ChildProcess {
  const open = new Set(ignoringIoErrors(() => fs.readdirSync('/dev/fd'))?.map(Number));
  const nullDevice = fs.openSync('/dev/null', 'r');
  const stdio = Array.from({ length: Math.max(2, given.length, ...open) + 1 }, (_, fd) =>
    fd >= FIRST_INHERITED_DESCRIPTOR && open.has(fd) ? nullDevice : (given[fd] ?? 'ignore'),
  );
  try {
    return process.getBuiltinModule('node:child_process').spawn(file, args, { cwd, env, stdio, detached: true });
  } finally {
    fs.closeSync(nullDevice);
  }
}

/**
 * Where to start a program that should run in `cwd`. Nothing can start there if an update has removed it, or if it is
 * closed to this user, as after `sudo -u`.
 */
export function startingFolder(cwd: string): string {
  return fs.existsSync(`${cwd}/.`) ? cwd : '/';
}

/** The programs that a shell would find for `name`, with the one that it would run first. */
export function findPrograms(name: string, path: string | undefined, cwd: string): string[] {
  const isProgram = (file: string) =>
    ignoringIoErrors(() => fs.accessSync(file, fs.constants.X_OK) ?? fs.statSync(file).isFile());
  const folders = name.includes('/') ? ['.'] : (path ?? '').split(delimiter);
  return folders.map((folder) => resolve(cwd, folder, name)).filter(isProgram);
}
