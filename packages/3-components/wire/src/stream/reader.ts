import { formatSize, LARGEST_TEXT, ShoalError } from '@shoal/core';

/** Gives the chunks that have arrived, waiting if there are none. No chunks means the end. */
export type ChunkSource = () => Promise<readonly Buffer[]>;

const NEWLINE = 0x0a;
const LONGEST_LINE = 1 << 20;

/**
 * Reads fields from bytes that are still arriving. It holds only what has arrived, whatever a length field claims,
 * and copies only a field that spans chunks. Hot loops test `buffered` and call `take`, which need no promise.
 */
export class ByteReader {
  private readonly chunks: Buffer[] = [];
  /** How much of the first chunk has been taken. */
  private offset = 0;
  private size = 0;
  private handedOver = false;

  /** `truncation` is the kind of error for bytes that end too soon. */
  constructor(
    private readonly source: ChunkSource,
    readonly truncation: 'corrupt' | 'network' = 'corrupt',
  ) {}

  /** For bytes that are all there. */
  static of(...chunks: Buffer[]): ByteReader {
    return new ByteReader(async () => chunks.splice(0));
  }

  get buffered(): number {
    return this.size;
  }

  /** Whether every byte taken from the source has been consumed, so that the connection can carry another reply. */
  get isDrained(): boolean {
    return this.size === 0 && !this.handedOver;
  }

  /** Waits for more bytes. False at the end. */
  async more(): Promise<boolean> {
    const arrived = await this.source();
    for (const chunk of arrived) {
      if (chunk.length > 0) this.chunks.push(chunk);
      this.size += chunk.length;
    }
    return arrived.length > 0;
  }

  /** Waits until `length` bytes are buffered. */
  async fill(length: number): Promise<void> {
    checkFieldSize(length);
    while (this.size < length) {
      if (await this.more()) continue;
      throw this.endedEarly(this.size, length);
    }
  }

  endedEarly(got: number, expected: number): ShoalError {
    return new ShoalError(this.truncation, `stream ended unexpectedly (got ${got} bytes, expected ${expected})`);
  }

  /** Takes `length` buffered bytes. */
  take(length: number): Buffer {
    const first = this.takePiece(length);
    if (first.length === length) return first;
    const pieces = [first];
    for (let missing = length - first.length; missing > 0; ) {
      const piece = this.takePiece(missing);
      pieces.push(piece);
      missing -= piece.length;
    }
    return Buffer.concat(pieces, length);
  }

  /** Takes as many buffered bytes as need no copy, up to `limit`. */
  takePiece(limit: number): Buffer {
    if (limit === 0) return Buffer.alloc(0);
    const chunk = this.chunks[0];
    if (!chunk) throw new RangeError('took bytes that have not arrived');
    const piece = chunk.subarray(this.offset, Math.min(this.offset + limit, chunk.length));
    this.offset += piece.length;
    this.size -= piece.length;
    if (this.offset === chunk.length) {
      this.chunks.shift();
      this.offset = 0;
    }
    return piece;
  }

  /** Where `byte` is among the buffered bytes, from position `start` on, or -1. */
  indexOf(byte: number, start = 0): number {
    let position = -this.offset;
    for (const chunk of this.chunks) {
      const found = chunk.indexOf(byte, Math.max(start - position, 0));
      if (found >= 0) return position + found;
      position += chunk.length;
    }
    return -1;
  }

  /** Takes a line if all of it is buffered, as one char for each byte and without its newline. */
  takeLine(): string | undefined {
    const end = this.indexOf(NEWLINE);
    if (end >= 0) return this.take(end + 1).toString('latin1', 0, end);
    if (this.size > LONGEST_LINE) throw new ShoalError('corrupt', 'received a line with no end');
    return undefined;
  }

  async read(length: number): Promise<Buffer> {
    if (this.size < length) await this.fill(length);
    return this.take(length);
  }

  /** As `read`, but the bytes stay to be read again. */
  async peek(length: number): Promise<Buffer> {
    await this.fill(length);
    return Buffer.concat(this.chunks, this.offset + length).subarray(this.offset);
  }

  async readInt32(): Promise<number> {
    return (await this.read(Int32Array.BYTES_PER_ELEMENT)).readInt32BE();
  }

  async readLine(): Promise<string> {
    for (;;) {
      const line = this.takeLine();
      if (line !== undefined) return line;
      await this.fill(this.size + 1);
    }
  }

  async readToEnd(): Promise<Buffer> {
    while (await this.more()) checkFieldSize(this.size);
    return this.take(this.size);
  }

  async skipToEnd(): Promise<void> {
    for await (const _ of this.pieces());
  }

  /** Gives all further bytes to a consumer that reads ahead, such as a decompressor. */
  handOver(): AsyncGenerator<Buffer, void> {
    this.handedOver = true;
    return this.pieces();
  }

  private async *pieces(): AsyncGenerator<Buffer, void> {
    do {
      while (this.size > 0) yield this.takePiece(this.size);
    } while (await this.more());
  }
}

export function checkFieldSize(length: number): void {
  if (length > LARGEST_TEXT) throw new ShoalError('corrupt', `one field claims to have ${formatSize(length)}`);
}
