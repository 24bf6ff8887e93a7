import type { Readable, Writable } from 'node:stream';
import type { Environment } from '@shoal/config';
import { type PipedProgram, type ProgramCall, type RunningProgram, ShoalError } from '@shoal/core';
import type { Screen } from './screen.ts';

/**
 * All that a command takes from whoever runs it. A command reaches its folder, environment, streams and the user's
 * programs only through this, so it runs alike in a process of its own, in a command server and in a test.
 *
 * The umask, the time zone and the user are still those of the process.
 */
export interface Surroundings {
  /** The folder that the command was typed in: absolute, and with no link. It throws if that folder is gone. */
  cwd(): string;
  readonly env: Environment;
  readonly stdin: InputStream;
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;
  /** For a server, which reads as it goes and whose writes must not block. */
  readonly openStreams?: () => { readonly input: Readable; readonly output: Writable };
  /** Tells the command to stop. */
  readonly signal: AbortSignal;
  /** Prints `question` on stderr and reads one line, which is `undefined` at the end of the input. */
  prompt(question: string, echo: 'shown' | 'hidden'): string | undefined;
  /** The user's terminal. Use it only if the standard input and output are one. */
  readonly screen?: (() => Screen) | undefined;
  /** Starts a program that prints where the command does. */
  startProgram(call: ProgramCall): RunningProgram;
  /** Starts ssh, for a command whose process is not on the user's terminal. */
  readonly startSsh?: ((call: ProgramCall) => PipedProgram) | undefined;
  /** Gives `undefined` if there is no such program. `command` is shell text. */
  startPager(command: string, cwd: string, env: Environment): Pager | undefined;
  /** Whether the caller takes this program for hg. */
  readonly standsInForHg?: boolean;
  /** Runs `task` once the caller has its exit code. Only a process that outlives its commands has this. */
  readonly afterExit?: ((task: () => Promise<void>) => void) | undefined;
  /** The seconds that the command has taken so far. */
  times(): { readonly real: number; readonly user: number; readonly system: number };
  /** It is there only if the command has its process to itself while it runs. */
  readonly ownProcess?: OwnProcess | undefined;
}

export interface InputStream {
  isTerminal(): boolean;
  /** Waits for the end of the input. */
  readAll(): Buffer;
  /** Waits for some input, and gives 0 at its end. A command that `needsOwnProcess` has this. */
  readonly read?: (into: Buffer) => number;
}

export interface OutputStream {
  isTerminal(): boolean;
  /** The width of the terminal, or `DEFAULT_COLUMNS`. */
  columns(): number;
  /** Returns once the bytes are written, so a slow reader holds the command back instead of filling its memory. */
  write(bytes: Uint8Array): void;
}

export const DEFAULT_COLUMNS = 80;

export interface Pager {
  /** Blocks while the user reads. */
  write(bytes: Uint8Array): void;
  /** Ends the pager's input and waits for the user to leave it. */
  close(): Promise<void>;
}

export interface OwnProcess {
  /** The signal that aborted the command, if one has. */
  stoppedBy(): NodeJS.Signals | undefined;
  /** See `Context.catchSignals`. */
  catchSignals(): AsyncDisposable;
  /**
   * Lets the command take as long as it needs to stop after a signal. This is for one that never computes for long, and
   * has its own way to stop: a server, or one that hg is running.
   */
  dropDeadline(): void;
  /** Sends a message to the Node process that started this one, if that opened a channel. */
  readonly tellParent?: ((message: string) => void) | undefined;
}

/** For `Surroundings.times`, in a process that runs several commands. */
export function startClock(): Surroundings['times'] {
  const [startedAt, usageAtStart] = [performance.now(), process.cpuUsage()];
  return () => {
    const { user, system } = process.cpuUsage(usageAtStart);
    return { real: (performance.now() - startedAt) / 1000, user: user / 1e6, system: system / 1e6 };
  };
}

export function streamsOf({ openStreams }: Surroundings): { readonly input: Readable; readonly output: Writable } {
  if (openStreams) return openStreams();
  throw new ShoalError('unsupported', 'this command needs standard input and output of its own');
}
