/**
 * Cuts a range out of a zlib stream (RFC 1950 and 1951) without compressing it again.
 *
 * A server sends a file's text compressed together with a header and its ancestry, and a pack wants the text alone.
 * Compressing it anew would cost more than all the rest of a checkout. But a match names its source by distance, so
 * the symbols within the range stay valid wherever they land. Only those that cross an edge of the range, or copy from
 * before it, must change, and they are spelled out as literals in their block's own code.
 */
import { BitWriter, dataViewOf, lowBits, peekBits } from './bits.ts';
import {
  BlockCodes,
  END_OF_BLOCK,
  EXTRA_SHIFT,
  KIND_LITERAL,
  KIND_MASK,
  KIND_MATCH,
  NIBBLE,
  VALUE_SHIFT,
} from './huffman.ts';

const HEADER_SIZE = 2;
const CHECKSUM_SIZE = 4;
const BLOCK_HEADER_BITS = 3;
const STORED_BLOCK = 0;
const FIXED_BLOCK = 1;
const STORED_HEADER_SIZE = 4;
/** Bit positions must stay small integers. */
const LARGEST_STREAM = 1 << 27;

let sharedCodes: BlockCodes | undefined;

/**
 * A zlib stream of `inflated[start:end]`, or `undefined` in the rare case that the bits cannot be reused.
 * `stream` must be exactly one zlib stream that inflates to `inflated`.
 */
export function sliceZlib(stream: Buffer, inflated: Buffer, start: number, end: number): Buffer | undefined {
  if (start >= end || stream.length > LARGEST_STREAM) return undefined;
  sharedCodes ??= new BlockCodes();
  const slicer = new Slicer(stream, inflated, start, end, sharedCodes);
  return slicer.slice();
}

class Slicer {
  private readonly view: DataView;
  private readonly output: BitWriter;
  /** The next bit of the stream, and the byte of `inflated` that it yields. */
  private position = HEADER_SIZE * 8;
  private produced = 0;
  /** Where the symbol that `skipReusable` stopped at begins, and how many bytes it yields. */
  private stopPosition = 0;
  private stopLength = 0;

  constructor(
    private readonly stream: Buffer,
    private readonly inflated: Buffer,
    private readonly start: number,
    private readonly end: number,
    private readonly codes: BlockCodes,
  ) {
    this.view = dataViewOf(stream);
    this.output = new BitWriter(stream.length + STORED_HEADER_SIZE);
  }

  slice(): Buffer | undefined {
    const { output, stream } = this;
    output.writeAligned(stream.subarray(0, HEADER_SIZE));
    let lastBlock = 0;
    while (this.produced < this.end) {
      const type = lowBits(peekBits(this.view, this.position) >>> 1, 2);
      this.position += BLOCK_HEADER_BITS;
      lastBlock = output.position;
      output.write(type << 1, BLOCK_HEADER_BITS);
      if (type === STORED_BLOCK) this.sliceStoredBlock();
      else if (!this.sliceCodedBlock(type)) return undefined;
    }
    output.setBit(lastBlock);
    const checksum = Buffer.allocUnsafe(CHECKSUM_SIZE);
    const whole = stream.readUInt32BE(stream.length - CHECKSUM_SIZE);
    checksum.writeUInt32BE(adlerOfRange(whole, this.inflated, this.start, this.end));
    output.writeAligned(checksum);
    return output.finish();
  }

  private sliceStoredBlock(): void {
    const at = (this.position + 7) >>> 3;
    const size = this.stream.readUInt16LE(at);
    const kept = this.advance(size);
    const header = Buffer.allocUnsafe(STORED_HEADER_SIZE);
    header.writeUInt16LE(kept.length, 0);
    header.writeUInt16LE(kept.length ^ 0xffff, 2);
    this.output.writeAligned(header);
    this.output.writeAligned(kept);
    this.position = (at + STORED_HEADER_SIZE + size) * 8;
  }

  private sliceCodedBlock(type: number): boolean {
    let pending = this.position;
    if (type === FIXED_BLOCK) this.codes.useFixed();
    else this.position = this.codes.readDynamic(this.view, this.position);
    do {
      this.skipReusable();
      this.output.copy(this.view, pending, this.stopPosition);
      pending = this.position;
      for (const byte of this.advance(this.stopLength)) {
        if (!this.writeSymbol(byte)) return false;
      }
    } while (this.stopLength > 0 && this.produced < this.end);
    return this.writeSymbol(END_OF_BLOCK);
  }

  /** Walks to the end of the block or to the first symbol that cannot be kept as it is, and steps over its bits. */
  private skipReusable(): void {
    const { view, start, end } = this;
    const { literals, distances } = this.codes;
    const literalTable = literals.table;
    const literalMask = literalTable.length - 1;
    const distanceTable = distances.table;
    const distanceMask = distanceTable.length - 1;
    let { position, produced } = this;
    for (;;) {
      const symbolPosition = position;
      const bits = peekBits(view, position) | 0;
      const entry = literalTable[bits & literalMask] || literals.decodeLong(bits);
      const kind = entry & KIND_MASK;
      position += entry & NIBBLE;
      let length = 0;
      let source = produced;
      if (kind === KIND_LITERAL) {
        length = 1;
      } else if (kind === KIND_MATCH) {
        const lengthBits = (entry >>> EXTRA_SHIFT) & NIBBLE;
        length = (entry >>> VALUE_SHIFT) + lowBits(bits >>> (entry & NIBBLE), lengthBits);
        position += lengthBits;
        const nextBits = peekBits(view, position) | 0;
        const distance = distanceTable[nextBits & distanceMask] || distances.decodeLong(nextBits);
        const distanceBits = (distance >>> EXTRA_SHIFT) & NIBBLE;
        position += distance & NIBBLE;
        source -= (distance >>> VALUE_SHIFT) + lowBits(peekBits(view, position), distanceBits);
        position += distanceBits;
      }
      if (length === 0 || source < start || produced + length > end) {
        this.position = position;
        this.produced = produced;
        this.stopPosition = symbolPosition;
        this.stopLength = length;
        return;
      }
      produced += length;
    }
  }

  /** Steps over `length` inflated bytes, and returns those of them that lie in the range. */
  private advance(length: number): Buffer {
    const from = Math.max(this.produced, this.start);
    this.produced += length;
    return this.inflated.subarray(from, Math.max(from, Math.min(this.produced, this.end)));
  }

  private writeSymbol(symbol: number): boolean {
    const length = this.codes.literals.lengthOf(symbol);
    this.output.write(this.codes.literals.codeOf(symbol), length);
    return length > 0;
  }
}

const ADLER_BASE = 65521;

/**
 * The Adler-32 of `bytes[start:end]`, from that of all `bytes` and a pass over what is cut off. Its halves are
 * 1 + the sum of the bytes, and the length + the sum of each byte times its distance from the end.
 */
function adlerOfRange(whole: number, bytes: Buffer, start: number, end: number): number {
  let sum = (whole & 0xffff) - 1;
  let weighted = (whole >>> 16) - bytes.length;
  for (let at = start === 0 ? end : 0; at < bytes.length; at = at + 1 === start ? end : at + 1) {
    const byte = bytes[at] ?? 0;
    sum -= byte;
    weighted -= byte * ((bytes.length - at) % ADLER_BASE);
  }
  const reduce = (value: number): number => ((value % ADLER_BASE) + ADLER_BASE) % ADLER_BASE;
  weighted -= reduce(sum) * (bytes.length - end);
  return reduce(weighted + end - start) * 0x10000 + reduce(sum + 1);
}
