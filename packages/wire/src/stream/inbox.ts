import type { Readable } from 'node:stream';

/** Enough to keep a server writing while its last replies are being used. */
const READ_AHEAD_BYTES = 1 << 20;

/** Collects a stream's chunks uncopied, and pauses the stream while nobody takes them. */
export class Inbox {
  private chunks: Buffer[] = [];
  private size = 0;
  private ended = false;
  private error: unknown;
  private wake = () => {};

  constructor(private readonly stream: Readable) {
    stream.on('data', (chunk: Buffer) => {
      this.chunks.push(chunk);
      this.size += chunk.length;
      if (this.size >= READ_AHEAD_BYTES) stream.pause();
      this.wake();
    });
    const end = (error?: unknown) => {
      this.ended = true;
      this.error ??= error;
      this.wake();
    };
    stream.on('error', end).on('end', end);
    stream.on('close', () => end());
  }

  /** Whether the stream is open and has nothing to say. */
  get quiet(): boolean {
    return !this.ended && this.size === 0;
  }

  /** A `ChunkSource`. What arrived before an error comes out before the error does. */
  async next(): Promise<Buffer[]> {
    while (this.quiet) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    if (this.size === 0 && this.error) throw this.error;
    const arrived = this.chunks;
    this.chunks = [];
    this.size = 0;
    this.stream.resume();
    return arrived;
  }
}
