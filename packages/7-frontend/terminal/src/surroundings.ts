import type { Readable, Writable } from 'node:stream';
import type { Environment } from '@shoal/config';
import type { ProgramCall, RunningProgram } from '@shoal/core';

/**
 * All that a command takes from whoever runs it. A command reaches its folder, environment, streams and the user's
 * programs only through this, so it runs alike in a process of its own, in the daemon and in a test.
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
  /** Tells the command to stop. */
  readonly signal: AbortSignal;
  /** Prints `question` on stderr and reads one line, which is `undefined` at the end of the input. */
  prompt(question: string, echo: 'shown' | 'hidden'): string | undefined;
  /** Starts a program that prints where the command does. */
  startProgram(call: ProgramCall): RunningProgram;
  /** Gives `undefined` if there is no such program. `command` is shell text. */
  startPager(command: string, cwd: string, env: Environment): Pager | undefined;
  /** The seconds that the command has taken so far. */
  times(): { readonly real: number; readonly user: number; readonly system: number };
  /** It is there only if the command has a process to itself. */
  readonly ownProcess?: OwnProcess;
}

export interface InputStream {
  isTerminal(): boolean;
  /** Waits for the end of the input. */
  readAll(): Buffer;
  /** For a server, which reads as it goes. */
  open(): Readable;
}

export interface OutputStream {
  isTerminal(): boolean;
  /** The width of the terminal, or `DEFAULT_COLUMNS`. */
  columns(): number;
  /** Returns once the bytes are written, so a slow reader holds the command back instead of filling its memory. */
  write(bytes: Uint8Array): void;
  /** For a server, whose writes must not block. */
  open(): Writable;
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
  readonly tellParent: ((message: string) => void) | undefined;
}
