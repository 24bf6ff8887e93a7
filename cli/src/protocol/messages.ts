/**
 * A caller and a command server talk in lines, over two FIFOs. The caller opens with a `Hello`, in JSON. The server then says:
 *
 *     declined for PID    Nothing has run, and the caller runs the command itself.
 *     accepted for PID    The command starts. From now on it must not be run again, whatever happens.
 *     echo FD TEXT        To the shell script: print this with `printf %b`, and reply with its exit code.
 *     print FD            To the shell script: copy the spool file there, and reply with the exit code of `cat`.
 *     page COMMAND        To the shell script: after `exit`, run this pager on the spool file.
 *     node PATH           To the shell script: become the Node client, which can do all the rest.
 *     {...}               To the Node client: a `Request`.
 *     exit CODE
 *
 * The caller passes signals on to the server's process. If either side dies, the other reads the end of its FIFO.
 */
import type { Environment } from '@shoal/config';
import type { PlainError, ProgramCall } from '@shoal/core';
import type { Screen } from '@shoal/terminal';

/** A command line, and all else that a process is started with. */
export interface CallerState {
  /** The path that it was called by. */
  readonly program: string;
  readonly words: readonly string[];
  readonly env: Environment;
  readonly cwd: string;
  readonly umask: number;
  /** From `describeLimits`. */
  readonly limits: string;
}

/** `terminals` lists the standard streams that are terminals. The shell script says only how many words it has. */
export type Hello = { readonly pid: number; readonly terminals: readonly number[] } & (
  | { readonly count: number }
  | { readonly state: CallerState }
);

/** The server waits for the reply to each of these. Bytes travel as base64. */
export interface Calls {
  write: (to: 1 | 2 | 'pager', bytes: string) => void;
  columns: (of: 1 | 2) => number;
  readAll: () => string;
  prompt: (question: string, echo: 'shown' | 'hidden') => string | undefined;
  /** Gives its pid. */
  startPager: (command: string, cwd: string, env: Environment) => number | undefined;
}

/** Each of these runs alongside the command, and is answered when it has ended. */
export interface Jobs {
  /** With `socket`, each of the program's three streams is a connection to that socket, made in order. */
  run: (id: number, call: ProgramCall, socket?: string) => Promise<number>;
  kill: (id: number, signal: NodeJS.Signals) => void;
  closePager: () => Promise<void>;
  openScreen: Screen['open'];
  showScreen: Screen['show'];
  closeScreen: Screen['close'];
}

export interface Request {
  readonly id: number;
  readonly name: keyof Calls | keyof Jobs;
  readonly args: readonly unknown[];
}

export interface Reply<Value> {
  readonly id: number;
  readonly value: Value;
  /** A system error keeps its fields, because a closed pipe is not reported like a full disk. */
  readonly error?: PlainError | { readonly message: string; readonly code: string; readonly syscall: string };
}

export const SERVER_LOST = `abort: the process that ran this command has died, and the command may be partly done
(check its result before you run it again; "shoal daemon log" may say why)`;

/** Cuts what is read from a FIFO into lines. */
export class LineSplitter {
  readonly buffer = Buffer.allocUnsafe(64 << 10);
  private pieces: Buffer[] = [];

  get isMidLine(): boolean {
    return this.pieces.length > 0;
  }

  /** The lines that the first `size` bytes of `buffer` complete. */
  *take(size: number): Generator<string> {
    let rest = this.buffer.subarray(0, size);
    for (let end = rest.indexOf('\n'); end >= 0; end = rest.indexOf('\n')) {
      yield Buffer.concat([...this.pieces.splice(0), rest.subarray(0, end)]).toString();
      rest = rest.subarray(end + 1);
    }
    if (rest.length > 0) this.pieces.push(Buffer.from(rest));
  }
}
