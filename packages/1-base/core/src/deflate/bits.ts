/** Deflate packs its fields from the lowest bit of each byte upwards. Positions here count bits. */

export function dataViewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** At least 25 bits from `position` on. Four bytes must be readable there. */
export function peekBits(view: DataView, position: number): number {
  return view.getInt32(position >>> 3, true) >>> (position & 7);
}

export function lowBits(value: number, count: number): number {
  return value & ((1 << count) - 1);
}

const COPY_STEP = 24;
const WORD_SIZE = 4;

export class BitWriter {
  position = 0;
  private bytes: Buffer;
  private view: DataView;

  constructor(expectedSize: number) {
    this.bytes = Buffer.alloc(expectedSize + WORD_SIZE);
    this.view = dataViewOf(this.bytes);
  }

  /** Writes up to 25 bits. */
  write(value: number, count: number): void {
    this.reserve(count);
    this.merge(this.position, lowBits(value, count));
    this.position += count;
  }

  /** Sets a bit that was written as zero. */
  setBit(position: number): void {
    this.merge(position, 1);
  }

  copy(source: DataView, start: number, end: number): void {
    this.reserve(end - start);
    const head = Math.min(-this.position & 7, end - start);
    this.write(peekBits(source, start), head);
    const { view } = this;
    let from = start + head;
    // The stray top byte of each word is overwritten by the next one, and cleared after the last.
    let at = this.position >>> 3;
    for (; end - from >= COPY_STEP; from += COPY_STEP, at += COPY_STEP >>> 3) {
      view.setUint32(at, peekBits(source, from), true);
    }
    if (from > start + head) view.setUint8(at, 0);
    this.position += from - start - head;
    if (from < end) this.write(peekBits(source, from), end - from);
  }

  /** Pads to a whole byte, then writes `bytes`. */
  writeAligned(bytes: Uint8Array): void {
    this.position += -this.position & 7;
    this.reserve(bytes.length * 8);
    this.bytes.set(bytes, this.position >>> 3);
    this.position += bytes.length * 8;
  }

  finish(): Buffer {
    return this.bytes.subarray(0, (this.position + 7) >>> 3);
  }

  private merge(position: number, bits: number): void {
    const at = position >>> 3;
    this.view.setInt32(at, this.view.getInt32(at, true) | (bits << (position & 7)), true);
  }

  private reserve(count: number): void {
    const needed = ((this.position + count) >>> 3) + WORD_SIZE + 1;
    if (needed <= this.bytes.length) return;
    this.bytes = Buffer.concat([this.bytes], needed * 2);
    this.view = dataViewOf(this.bytes);
  }
}
