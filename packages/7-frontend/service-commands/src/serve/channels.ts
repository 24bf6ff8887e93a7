/**
 * The framing of hg's command server protocol. Lengths are big-endian.
 *
 *     from the client     name \n                  a request: `getencoding`, or `runcommand` and then a block
 *                         length (4)  bytes        a block: arguments joined by NUL, or input
 *     from the server     channel (1)  length (4)  bytes       `o` output, `e` errors, `r` the result
 *                         channel (1)  size (4)                `I` asks for a block of input, and `L` for a line
 *
 * An empty block of input is its end.
 */
import { ShoalError } from '@shoal/core';
import type { Streams } from '@shoal/terminal';

const LENGTH_SIZE = 4;
const INPUT_SIZE = 4096;
const READ_SIZE = 64 << 10;
const LONGEST_REQUEST_NAME = 1024;
const NEWLINE = 0x0a;

export class Channels implements Streams {
  private unread = Buffer.alloc(0);

  constructor(
    private readonly read: (into: Buffer) => number,
    private readonly output: (bytes: Uint8Array) => void,
  ) {}

  /** `undefined` once the client has gone. */
  nextRequest(): string | undefined {
    while (!this.unread.includes(NEWLINE) && this.unread.length < LONGEST_REQUEST_NAME && this.fill());
    const line = this.take(this.unread.indexOf(NEWLINE) + 1 || this.unread.length);
    return line.toString('utf8', 0, LONGEST_REQUEST_NAME).replace(/\n$/, '') || undefined;
  }

  readBlock(): Buffer {
    return this.take(this.take(LENGTH_SIZE).readUInt32BE());
  }

  send(channel: 'o' | 'e' | 'r', bytes: Uint8Array): void {
    if (bytes.length > 0) this.output(Buffer.concat([header(channel, bytes.length), bytes]));
  }

  write(to: 'stdout' | 'stderr', bytes: Uint8Array): void {
    this.send(to === 'stdout' ? 'o' : 'e', bytes);
  }

  readAll(): Buffer {
    return this.gather('I', () => false);
  }

  readLine(): Buffer {
    return this.gather('L', (block) => block.at(-1) === NEWLINE);
  }

  private gather(channel: 'I' | 'L', isLast: (block: Buffer) => boolean): Buffer {
    const blocks: Buffer[] = [];
    for (;;) {
      this.output(header(channel, INPUT_SIZE));
      const block = this.readBlock();
      blocks.push(block);
      if (block.length === 0 || isLast(block)) return Buffer.concat(blocks);
    }
  }

  /** It holds only the bytes that have come, whatever a length claims. */
  private take(size: number): Buffer {
    const pieces: Buffer[] = [];
    for (let left = size; left > 0; ) {
      if (this.unread.length === 0 && !this.fill())
        throw new ShoalError('input', 'the client left in the middle of a request');
      const piece = this.unread.subarray(0, left);
      this.unread = this.unread.subarray(piece.length);
      pieces.push(piece);
      left -= piece.length;
    }
    return Buffer.concat(pieces);
  }

  private fill(): boolean {
    const piece = Buffer.allocUnsafe(READ_SIZE);
    const size = this.read(piece);
    this.unread = Buffer.concat([this.unread, piece.subarray(0, size)]);
    return size > 0;
  }
}

function header(channel: string, length: number): Buffer {
  const bytes = Buffer.alloc(1 + LENGTH_SIZE, channel);
  bytes.writeUInt32BE(length, 1);
  return bytes;
}
