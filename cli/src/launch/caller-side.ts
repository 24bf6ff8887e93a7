import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Environment } from '@shoal/config';
import { ignoringIoErrors, type ProgramCall, type RunningProgram, runningProgram, ShoalError } from '@shoal/core';
import { connectToPath } from '@shoal/daemon';
import type { Pager, ScreenRow } from '@shoal/terminal';
import { spawnPager } from '../process/pager.ts';
import { promptUser } from '../process/prompt.ts';
import { ProcessScreen } from '../process/screen.ts';
import { processStderr, processStdin, processStdout } from '../process/streams.ts';
import type { Calls, Jobs } from '../protocol/messages.ts';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const STREAMS = { 1: processStdout, 2: processStderr };
/** A write of this size is taken at once, unless the reader has stopped. */
const LARGEST_QUICK_WRITE = 4 << 10;

/** The streams, programs and signals of a command that a server runs. */
export class CallerSide implements Calls, Jobs {
  private readonly programs = new Map<number, Promise<RunningProgram>>();
  private readonly screen = new ProcessScreen();
  private pager: Pager | undefined;
  private received: NodeJS.Signals | undefined;
  private written = 0;

  constructor(private readonly server: number) {
    for (const signal of SIGNALS) process.on(signal, this.forward);
    process.on('SIGTSTP', this.suspend).on('SIGXFSZ', () => {});
  }

  write(to: 1 | 2 | 'pager', text: string): void {
    const bytes = Buffer.from(text, 'base64');
    const write = () => (to === 'pager' ? this.pager : STREAMS[to])?.write(bytes);
    this.written += bytes.length;
    if (this.written <= LARGEST_QUICK_WRITE) write();
    else this.blocking(write);
  }

  columns(of: 1 | 2): number {
    return STREAMS[of].columns();
  }

  readAll(): string {
    return this.blocking(processStdin.readAll).toString('base64');
  }

  prompt(question: string, echo: 'shown' | 'hidden'): string | undefined {
    return this.blocking(() => promptUser(question, echo));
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
    return process.exit(code);
  }

  dieIfSignalled(): void {
    this.screen.leave();
    if (this.received) process.removeAllListeners(this.received).kill(process.pid, this.received);
  }

  private readonly forward = (signal: NodeJS.Signals): void => {
    this.received = signal;
    this.signalServer(signal);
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

  /** No listener runs during a call that blocks. So Ctrl-C breaks it off, and other signals have their default effect. */
  private blocking<Result>(call: () => Result): Result {
    const { runInThisContext } = process.getBuiltinModule('node:vm');
    process.off('SIGTERM', this.forward).off('SIGHUP', this.forward).off('SIGTSTP', this.suspend);
    try {
      Object.assign(globalThis, { call });
      return runInThisContext('call()', { breakOnSigint: true });
    } catch (error) {
      const isBrokenOff =
        Object(error).code === 'ERR_SCRIPT_EXECUTION_INTERRUPTED' || Object(error).code === 'interrupted';
      if (!isBrokenOff) throw error;
      this.forward('SIGINT');
      throw new ShoalError('interrupted', 'interrupted!');
    } finally {
      process.on('SIGTERM', this.forward).on('SIGHUP', this.forward).on('SIGTSTP', this.suspend);
    }
  }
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
