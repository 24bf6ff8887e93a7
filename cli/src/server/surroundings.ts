import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { PassThrough, pipeline } from 'node:stream';
import type { Environment } from '@shoal/config';
import { findPrograms, type PipedProgram, type ProgramCall, type RunningProgram, spawnPiped } from '@shoal/core';
import {
  DEFAULT_COLUMNS,
  type InputStream,
  type OutputStream,
  type OwnProcess,
  type Pager,
  type Screen,
  type Surroundings,
  startClock,
} from '@shoal/terminal';
import { isNamedHg } from '../process/argv.ts';
import { isProgramName } from '../process/pager.ts';
import { writeBlocking } from '../process/streams.ts';
import { readStat, STAT } from '../protocol/limits.ts';
import type { CallerState, Hello } from '../protocol/messages.ts';
import type { Interruption } from '../signals/interruption.ts';
import { openOutput } from './caller.ts';
import type { Channel } from './channel.ts';
import { HeldPager } from './held-pager.ts';

/** The script starts `cat` for each write, and hears no signal meanwhile. Past these limits, the Node client takes over. */
const SCRIPT_LIMITS = { writes: 24, bytes: 160 << 10 };
const LARGEST_WRITE = 1 << 20;

/** The surroundings of a command in a server. Its streams and programs are on the caller's side. */
export class CallerSurroundings implements Surroundings, Disposable {
  readonly env: Environment;
  readonly signal: AbortSignal;
  readonly ownProcess: OwnProcess;
  readonly standsInForHg: boolean;
  readonly times = startClock();
  readonly exitTasks: (() => Promise<void>)[] = [];
  readonly afterExit = (task: () => Promise<void>) => void this.exitTasks.push(task);
  readonly stdout = this.output(1);
  readonly stderr = this.output(2);
  readonly stdin: InputStream = {
    isTerminal: () => this.hello.terminals.includes(0),
    readAll: () => Buffer.from(this.channel.call('readAll'), 'base64'),
  };
  private readonly opened = new Map<1 | 2, number | undefined>();
  private readonly printed = { writes: 0, bytes: 0 };

  constructor(
    private readonly hello: Hello,
    private readonly state: CallerState,
    private readonly channel: Channel,
    private readonly interruption: Interruption,
  ) {
    this.env = state.env;
    this.standsInForHg = isNamedHg(state.program);
    this.signal = interruption.signal;
    this.ownProcess = interruption.controls;
  }

  cwd(): string {
    return this.state.cwd;
  }

  prompt(question: string, echo: 'shown' | 'hidden'): string | undefined {
    return this.channel.call('prompt', question, echo);
  }

  readonly screen = (): Screen => ({
    open: () => this.channel.start('openScreen'),
    show: (rows) => this.channel.start('showScreen', rows),
    close: () => this.channel.start('closeScreen'),
  });

  startProgram(call: ProgramCall, ...socket: [string] | []): RunningProgram {
    const { channel } = this;
    const id = channel.nextId();
    let hasEnded = false;
    const status = channel.start('run', id, call, ...socket).finally(() => {
      hasEnded = true;
    });
    return { status, kill: (signal = 'SIGTERM') => hasEnded || channel.start('kill', id, signal).catch(() => {}) };
  }

  readonly startSsh = (call: ProgramCall): PipedProgram => {
    if (process.platform === 'linux' && readStat(this.hello.pid)[STAT.terminal] === '0') return spawnPiped(call);
    const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
    const unconnected = [stdin, stdout, stderr];
    // The name is relative to the server's folder, and so fits in a socket's address.
    const name = `${this.channel.nextId()}.sock`;
    const listener = net.createServer((socket) => {
      const stream = unconnected.shift() ?? stderr;
      if (stream === stdin) pipeline(stdin, socket, () => socket.destroy());
      else pipeline(socket, stream, () => {});
      if (unconnected.length === 0) listener.close();
    });
    listener.listen(name);
    const program = this.startProgram(call, join(this.channel.files.folder, name));
    program.status.catch(() => {
      listener.close();
      for (const stream of unconnected) stream.destroy();
    });
    return { ...program, stdin, stdout, stderr };
  };

  startPager(command: string, cwd: string, env: Environment): Pager | undefined {
    const isThere = () => !isProgramName(command) || findPrograms(command, env.PATH, cwd).length > 0;
    if (!this.channel.isScript || cwd !== this.state.cwd || command.includes('\n') || !isThere())
      return this.startPagerNow(command, cwd, env);
    return new HeldPager(
      () => this.startPagerNow(command, cwd, env) ?? { write: this.stdout.write, close: async () => {} },
      (input) => this.channel.pageOnExit(command, input),
    );
  }

  private startPagerNow(command: string, cwd: string, env: Environment): Pager | undefined {
    const pid = this.channel.call('startPager', command, cwd, env);
    if (pid === undefined) return undefined;
    this.interruption.followPager(pid);
    return { write: (bytes) => this.send('pager', bytes), close: () => this.channel.start('closePager') };
  }

  /** A reader of the caller's pipe waits until this process has closed it too. */
  [Symbol.dispose](): void {
    for (const fd of this.opened.values()) if (fd !== undefined) fs.closeSync(fd);
    this.opened.clear();
  }

  private output(stream: 1 | 2): OutputStream {
    const isTerminal = () => this.hello.terminals.includes(stream);
    return {
      isTerminal,
      columns: () => (isTerminal() ? this.channel.call('columns', stream) : DEFAULT_COLUMNS),
      write: (bytes) => this.writeForScript(stream, bytes) || this.send(stream, bytes),
    };
  }

  /** Prints without the Node client where that gives the same result, and returns whether it has. */
  private writeForScript(stream: 1 | 2, bytes: Uint8Array): boolean {
    const { channel, opened, printed } = this;
    if (!channel.isScript) return false;
    if (!opened.has(stream)) opened.set(stream, openOutput(this.hello.pid, stream));
    const fd = opened.get(stream);
    if (fd !== undefined) {
      writeBlocking(fd, bytes);
      return true;
    }
    printed.bytes += bytes.length;
    // If `cat` fails, the Node client tries again and so learns why.
    return (
      ++printed.writes <= SCRIPT_LIMITS.writes && printed.bytes <= SCRIPT_LIMITS.bytes && channel.print(stream, bytes)
    );
  }

  private send(to: 1 | 2 | 'pager', bytes: Uint8Array): void {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < buffer.length; at += LARGEST_WRITE)
      this.channel.call('write', to, buffer.toString('base64', at, at + LARGEST_WRITE));
  }
}
