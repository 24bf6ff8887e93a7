import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Environment } from '@shoal/config';
import {
  ignoringIoErrors,
  interruptedError,
  isShoalError,
  type ProgramCall,
  type RunningProgram,
  runningProgram,
  STOP_SIGNALS,
} from '@shoal/core';
import { connectToPath } from '@shoal/daemon';
import type { ScreenRow } from '@shoal/terminal';
import { type PagerProcess, spawnPager } from '../process/pager.ts';
import { ProcessScreen } from '../process/screen.ts';
import { processStderr, processStdout, writeBlocking } from '../process/streams.ts';
import type { Calls, Jobs } from '../protocol/messages.ts';
import { promptAsync, readAllAsync, writeAsync } from './async-streams.ts';

const STREAMS = { 1: processStdout, 2: processStderr };
/** A write of this size is taken at once, unless the reader has stopped. */
const LARGEST_QUICK_WRITE = 4 << 10;
/** A write that goes on for this long after a signal is given up. */
const STUCK_WRITE_MS = 100;

/** The server blocks for each reply, but this side may give it later. */
type Answers = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>;
};

/** The streams, programs and signals of a command that a server runs. */
export class CallerSide implements Answers, Jobs {
  private readonly programs = new Map<number, Promise<RunningProgram>>();
  private readonly screen = new ProcessScreen();
  private pager: PagerProcess | undefined;
  /** A signal aborts this, and a new one takes its place. */
  private untilSignal = new AbortController();
  private written = 0;
  private hasStuckWrite = false;

  constructor(
    private readonly server: number,
    private received: NodeJS.Signals | undefined,
  ) {
    for (const signal of STOP_SIGNALS) process.on(signal, this.forward);
    process.on('SIGTSTP', this.suspend).on('SIGXFSZ', () => {});
  }

  async write(to: 1 | 2 | 'pager', text: string): Promise<void> {
    const fd = to === 'pager' ? this.pager?.input : to;
    if (fd === undefined) return;
    const bytes = Buffer.from(text, 'base64');
    this.written += bytes.length;
    if (this.written <= LARGEST_QUICK_WRITE) return writeBlocking(fd, bytes);
    const { signal } = this.untilSignal;
    const writing = writeAsync(fd, bytes, signal);
    // A write to the pager ends when the pager does, and the command waits for that.
    if (await isStuck(writing, signal)) this.hasStuckWrite ||= to !== 'pager';
    if (signal.aborted) throw interruptedError();
  }

  columns(of: 1 | 2): number {
    return STREAMS[of].columns();
  }

  async readAll(): Promise<string> {
    return (await this.reading(readAllAsync)).toString('base64');
  }

  prompt(question: string, echo: 'shown' | 'hidden'): Promise<string | undefined> {
    return this.reading((signal) => promptAsync(question, echo, signal));
  }

  startPager(command: string, cwd: string, env: Environment): number | undefined {
    const pager = spawnPager(command, cwd, env);
    this.pager = pager;
    return pager?.pid;
  }

  async closePager(): Promise<void> {
    await this.pager?.close();
  }

  readonly openScreen = () => this.screen.open();
  readonly showScreen = (rows: readonly ScreenRow[]) => this.screen.show(rows);
  readonly closeScreen = () => this.screen.close();

  async run(id: number, call: ProgramCall, socket?: string): Promise<number> {
    const program = start(call, socket);
    this.programs.set(id, program);
    return (await program).status;
  }

  async kill(id: number, signal: NodeJS.Signals): Promise<void> {
    (await this.programs.get(id))?.kill(signal);
  }

  exit(code: number): never {
    // The signal may have come too late for this command, and must not stop the next.
    if (this.received) this.signalServer('SIGKILL');
    // `process.exit` would wait for the write.
    if (this.hasStuckWrite) this.dieIfSignalled();
    return process.exit(code);
  }

  dieIfSignalled(): void {
    this.screen.leave();
    if (this.received) process.removeAllListeners(this.received).kill(process.pid, this.received);
  }

  private readonly forward = (signal: NodeJS.Signals): void => {
    this.received = signal;
    this.signalServer(signal);
    this.untilSignal.abort();
    this.untilSignal = new AbortController();
  };

  private readonly suspend = (): void => {
    this.signalServer('SIGSTOP');
    process.off('SIGTSTP', this.suspend).kill(process.pid, 'SIGTSTP');
    process.on('SIGTSTP', this.suspend);
    this.signalServer('SIGCONT');
  };

  private signalServer(signal: NodeJS.Signals): void {
    ignoringIoErrors(() => process.kill(this.server, signal));
  }

  /** A signal ends the read, even one that came before it. */
  private async reading<Result>(read: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    if (this.received) throw interruptedError();
    try {
      return await read(this.untilSignal.signal);
    } catch (error) {
      // At a hidden prompt, Ctrl-C is a key and no signal.
      if (isShoalError(error, 'interrupted')) this.forward('SIGINT');
      throw this.received ? interruptedError() : error;
    }
  }
}

/** Waits for a write, but only briefly once `signal` has aborted. */
function isStuck(writing: Promise<void>, signal: AbortSignal): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const giveUpSoon = () => setTimeout(resolve, STUCK_WRITE_MS, true);
    signal.addEventListener('abort', giveUpSoon);
    writing.then(() => resolve(false), reject).finally(() => signal.removeEventListener('abort', giveUpSoon));
  });
}

async function start({ file, args, cwd, env }: ProgramCall, socket: string | undefined): Promise<RunningProgram> {
  const streams: Socket[] = [];
  try {
    while (socket !== undefined && streams.length < 3) {
      // It is paused so that this process reads nothing of what is meant for the program.
      const stream = connectToPath(socket).pause();
      streams.push(stream);
      await once(stream, 'connect');
    }
    const { spawn } = process.getBuiltinModule('node:child_process');
    return runningProgram(spawn(file, args, { cwd, env, stdio: socket === undefined ? 'inherit' : streams }));
  } finally {
    for (const stream of streams) stream.destroy();
  }
}
