import { decodeText, describeError, type PipedProgram } from '@shoal/core';
import { ChunkQueue } from '../stream/chunk-queue.ts';

/** How long to wait for a process to finish its output and exit, after its input was closed. */
const GRACE_MS = 2000;
const LONGEST_LINE = 64 << 10;

/** A running ssh and its three pipes. */
export class SshProcess {
  readonly output: ChunkQueue;
  /** Gets each line of stderr. */
  onLine: (line: string) => void = () => {};
  /** `undefined` while it runs, and after a signal. */
  exitCode: number | undefined;
  private readonly closed: Promise<unknown>;
  private unfinishedLine = '';

  constructor(private readonly child: PipedProgram) {
    this.output = new ChunkQueue(child.stdout);
    const exited = child.status.then(
      (status) => {
        if (status >= 0) this.exitCode = status;
      },
      (error: unknown) => this.onLine(describeError(error)),
    );
    const ends = [child.stdout, child.stderr].map((pipe) => new Promise((resolve) => pipe.on('close', resolve)));
    this.closed = Promise.all([exited, ...ends]);
    // A write fails when the process has exited. The reader of its output reports that, with the reason.
    this.child.stdin.on('error', () => {});
    this.child.stderr.setEncoding('latin1');
    this.child.stderr.on('data', (text: string) => this.receiveStderr(text)).on('end', () => this.receiveStderr('\n'));
  }

  /** Never blocks: what the pipe cannot take yet waits in memory. */
  write(bytes: string | Buffer): void {
    this.child.stdin.write(bytes, 'latin1');
  }

  /** Lets the server exit by itself, and kills one that does not. */
  async end(): Promise<void> {
    this.child.stdin.end();
    const timer = setTimeout(() => this.kill('SIGKILL'), GRACE_MS);
    await this.closed;
    clearTimeout(timer);
  }

  /** The default signal lets an ssh that is asking for a password restore the terminal. */
  kill(signal: NodeJS.Signals = 'SIGTERM'): void {
    this.child.kill(signal);
    for (const pipe of [this.child.stdin, this.child.stdout, this.child.stderr]) pipe.destroy();
  }

  private receiveStderr(text: string): void {
    const lines = (this.unfinishedLine + text).split(/[\r\n]/);
    const last = lines.pop() ?? '';
    this.unfinishedLine = last.length > LONGEST_LINE ? '' : last;
    for (const line of last.length > LONGEST_LINE ? [...lines, last] : lines) {
      if (line !== '') this.onLine(decodeText(Buffer.from(line, 'latin1')));
    }
  }
}
