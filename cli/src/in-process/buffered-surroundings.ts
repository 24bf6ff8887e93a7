import { once } from 'node:events';
import { Readable, Writable } from 'node:stream';
import type { Environment } from '@shoal/config';
import { decodeText, encodeText, type ProgramCall, type RunningProgram, spawnProgram } from '@shoal/core';
import { DEFAULT_COLUMNS, type InputStream, type OutputStream, type Pager, type Surroundings } from '@shoal/terminal';

export interface BufferedOptions {
  /** It must be absolute, and hold no link. */
  readonly cwd: string;
  readonly env: Environment;
  /** The whole of the standard input. */
  readonly input?: Uint8Array | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Keeps what is written to it. */
export class BufferedOutput implements OutputStream {
  private readonly chunks: Uint8Array[] = [];

  get bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }

  isTerminal(): boolean {
    return false;
  }

  columns(): number {
    return DEFAULT_COLUMNS;
  }

  write(bytes: Uint8Array): void {
    this.chunks.push(bytes);
  }

  open(): Writable {
    return new Writable({
      write: (chunk: Buffer, _, done) => {
        this.write(chunk);
        done();
      },
    });
  }
}

class BufferedInput implements InputStream {
  constructor(private unread: Buffer) {}

  isTerminal(): boolean {
    return false;
  }

  readAll(): Buffer {
    return this.take(this.unread.length);
  }

  readLine(): string | undefined {
    const line = this.take(this.unread.indexOf('\n') + 1 || this.unread.length);
    return line.length > 0 ? decodeText(line).replace(/\n$/, '') : undefined;
  }

  open(): Readable {
    return Readable.from([this.readAll()], { objectMode: false });
  }

  private take(size: number): Buffer {
    const taken = this.unread.subarray(0, size);
    this.unread = this.unread.subarray(size);
    return taken;
  }
}

/**
 * The surroundings of a command that shares its process. Its input is given beforehand, and its output is kept, with
 * that of the programs that it starts. Those get no input, and no pager can start.
 */
export class BufferedSurroundings implements Surroundings {
  readonly env: Environment;
  readonly stdin: BufferedInput;
  readonly stdout = new BufferedOutput();
  readonly stderr = new BufferedOutput();
  readonly signal: AbortSignal;
  private readonly startedAt = performance.now();
  private readonly usageAtStart = process.cpuUsage();

  constructor(private readonly options: BufferedOptions) {
    this.env = options.env;
    this.stdin = new BufferedInput(Buffer.from(options.input ?? []));
    this.signal = options.signal ?? new AbortController().signal;
  }

  cwd(): string {
    return this.options.cwd;
  }

  prompt(question: string): string | undefined {
    this.stderr.write(encodeText(question));
    return this.stdin.readLine();
  }

  startProgram(call: ProgramCall): RunningProgram {
    return spawnProgram(call, (output, name) =>
      once(
        output.on('data', (chunk: Buffer) => this[name].write(chunk)),
        'close',
      ),
    );
  }

  startPager(_command: string): Pager | undefined {
    return undefined;
  }

  times(): ReturnType<Surroundings['times']> {
    const { user, system } = process.cpuUsage(this.usageAtStart);
    return { real: (performance.now() - this.startedAt) / 1000, user: user / 1e6, system: system / 1e6 };
  }
}
