import { encodeText } from '@shoal/core';

const BUFFER_SIZE = 1 << 16;

/** Gathers small writes into large ones. What is gathered goes out as soon as the command waits for anything. */
export class OutputBuffer {
  private chunks: Uint8Array[] = [];
  private text = '';
  private size = 0;
  private isFlushScheduled = false;
  /** A scheduled flush has no caller to throw to, so its error is kept. The next write or `finish` throws it. */
  private failure: unknown;

  constructor(private readonly send: (bytes: Uint8Array) => void) {}

  add(output: string | Uint8Array): void {
    if (typeof output === 'string') this.text += output;
    else this.sealText().push(output);
    this.size += output.length;
    if (this.size >= BUFFER_SIZE) this.flush();
    else this.scheduleFlush();
    if (this.failure) throw this.failure;
  }

  flush(): void {
    if (this.size === 0) return;
    const chunks = this.sealText();
    this.chunks = [];
    this.size = 0;
    try {
      if (!this.failure) this.send(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
    } catch (error) {
      this.failure = error;
    }
  }

  /** Drops the unwritten output, and any error from a flush. */
  discard(): void {
    [this.chunks, this.text, this.size, this.failure] = [[], '', 0, undefined];
  }

  /** Flushes, and throws if any output was lost. */
  finish(): void {
    this.flush();
    if (this.failure) throw this.failure;
  }

  private sealText(): Uint8Array[] {
    if (this.text !== '') this.chunks.push(encodeText(this.text));
    this.text = '';
    return this.chunks;
  }

  private scheduleFlush(): void {
    if (this.isFlushScheduled) return;
    this.isFlushScheduled = true;
    setImmediate(() => {
      this.isFlushScheduled = false;
      this.flush();
    });
  }
}
