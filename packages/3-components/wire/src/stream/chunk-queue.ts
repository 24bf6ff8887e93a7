import type { Readable } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';

/** Enough for the replies to a window of requests. Pausing sooner makes ssh spend its time shifting its own buffer. */
const READ_AHEAD_BYTES = 2 << 20;
/** Short enough that a fast server does not fill the pipe meanwhile. */
const LINGER_MS = 1;

/** Collects a stream's chunks without copying them, and pauses the stream when too many are waiting. */
export class ChunkQueue {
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

  /** Whether the stream is open and no data is waiting. */
  get isIdle(): boolean {
    return !this.ended && this.size === 0;
  }

  /** Leaves the stream unread for a moment, so that many small writes arrive as one chunk. */
  async pauseBriefly(): Promise<void> {
    if (!this.isIdle) return;
    this.stream.pause();
    await setTimeout(LINGER_MS);
    this.stream.resume();
    await setImmediate();
  }

  /** A `ChunkSource`. What arrived before an error comes out before the error does. */
  async next(): Promise<Buffer[]> {
    while (this.isIdle) {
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
