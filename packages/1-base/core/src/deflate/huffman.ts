/** The Huffman codes of a deflate block (RFC 1951, 3.2.2 and 3.2.5 to 3.2.7). The input is known to be well-formed. */
import { lowBits, peekBits } from './bits.ts';

const LONGEST_CODE = 15;
export const END_OF_BLOCK = 256;

/**
 * A table entry packs everything about a symbol into one number:
 *
 *     bits 0-3  code length    bits 4-7  count of extra bits    bits 8-9  kind    bits 10-  value
 *
 * The value is a literal byte, or the smallest length or distance that the symbol stands for.
 */
export const KIND_MASK = 0x300;
export const KIND_LITERAL = 0x100;
export const KIND_MATCH = 0x200;
const KIND_END = 0x300;
export const EXTRA_SHIFT = 4;
export const VALUE_SHIFT = 10;
export const NIBBLE = 0xf;

function meaning(kind: number, value: number, extraBits = 0): number {
  return kind | (value << VALUE_SHIFT) | (extraBits << EXTRA_SHIFT);
}

/** Lengths and distances come in groups of symbols. From the third group on, each has one more extra bit. */
function ranges(count: number, smallest: number, groupSize: number): number[] {
  let next = smallest;
  return Array.from({ length: count }, (_, symbol) => {
    const extraBits = Math.max(Math.floor(symbol / groupSize) - 1, 0);
    next += 1 << extraBits;
    return meaning(KIND_MATCH, next - (1 << extraBits), extraBits);
  });
}

function literals(count: number): number[] {
  return Array.from({ length: count }, (_, value) => meaning(KIND_LITERAL, value));
}

class HuffmanCode {
  /** Indexed by the next `tableBits` bits of input. Zero where the code is longer than that. */
  readonly table: Int32Array;
  private readonly meanings: Int32Array;
  private readonly lengths: Uint8Array;
  private readonly codes: Uint16Array;
  private readonly counts = new Uint16Array(LONGEST_CODE + 1);
  private readonly firstCode = new Uint16Array(LONGEST_CODE + 1);
  private readonly firstRank = new Uint16Array(LONGEST_CODE + 1);
  private readonly placed = new Uint16Array(LONGEST_CODE + 1);
  private readonly byRank: Uint16Array;

  constructor(
    meanings: readonly number[],
    readonly tableBits: number,
  ) {
    this.table = new Int32Array(1 << tableBits);
    this.meanings = Int32Array.from(meanings);
    this.lengths = new Uint8Array(meanings.length);
    this.codes = new Uint16Array(meanings.length);
    this.byRank = new Uint16Array(meanings.length);
  }

  /** Builds the canonical code in which symbol `i` has `source[start + i]` bits. */
  assign(source: Uint8Array, start: number, count: number): void {
    const { table, meanings, lengths, codes, counts, firstCode, firstRank, placed, byRank } = this;
    lengths.fill(0, count);
    counts.fill(0);
    placed.fill(0);
    table.fill(0);
    for (let symbol = 0; symbol < count; symbol++) {
      const length = source[start + symbol] ?? 0;
      lengths[symbol] = length;
      counts[length] = (counts[length] ?? 0) + 1;
    }
    for (let length = 1, code = 0, rank = 0; length <= LONGEST_CODE; length++) {
      firstCode[length] = code;
      firstRank[length] = rank;
      code = (code + (counts[length] ?? 0)) << 1;
      rank += counts[length] ?? 0;
    }
    for (let symbol = 0; symbol < count; symbol++) {
      const length = lengths[symbol] ?? 0;
      if (length === 0) continue;
      const nth = placed[length] ?? 0;
      placed[length] = nth + 1;
      byRank[(firstRank[length] ?? 0) + nth] = symbol;
      const code = reverseBits((firstCode[length] ?? 0) + nth, length);
      codes[symbol] = code;
      if (length > this.tableBits) continue;
      const entry = (meanings[symbol] ?? 0) | length;
      for (let slot = code; slot < table.length; slot += 1 << length) table[slot] = entry;
    }
  }

  decode(bits: number): number {
    return this.table[lowBits(bits, this.tableBits)] || this.decodeLong(bits);
  }

  decodeLong(bits: number): number {
    const reversed = reverseBits(bits, LONGEST_CODE);
    for (let length = this.tableBits + 1; length <= LONGEST_CODE; length++) {
      const nth = (reversed >>> (LONGEST_CODE - length)) - (this.firstCode[length] ?? 0);
      if (nth >= (this.counts[length] ?? 0)) continue;
      return (this.meanings[this.byRank[(this.firstRank[length] ?? 0) + nth] ?? 0] ?? 0) | length;
    }
    throw new RangeError('no such Huffman code');
  }

  /** Zero if the block has no code for the symbol. */
  lengthOf(symbol: number): number {
    return this.lengths[symbol] ?? 0;
  }

  codeOf(symbol: number): number {
    return this.codes[symbol] ?? 0;
  }
}

/** Huffman codes are packed from their highest bit, unlike every other field. */
function reverseBits(value: number, count: number): number {
  let bits = ((value & 0x5555) << 1) | ((value >>> 1) & 0x5555);
  bits = ((bits & 0x3333) << 2) | ((bits >>> 2) & 0x3333);
  bits = ((bits & 0x0f0f) << 4) | ((bits >>> 4) & 0x0f0f);
  return (((bits & 0xff) << 8) | (bits >>> 8)) >>> (16 - count);
}

const LITERAL_SYMBOLS = 288;
const DISTANCE_SYMBOLS = 32;
const LONGEST_MATCH = 258;
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const REPEAT_LAST = 16;
const FEW_ZEROS = 17;

/** The two codes of the block being read. One instance is reused, since a file is often a single block. */
export class BlockCodes {
  readonly literals = new HuffmanCode(
    [...literals(END_OF_BLOCK), meaning(KIND_END, 0), ...ranges(28, 3, 4), meaning(KIND_MATCH, LONGEST_MATCH), 0, 0],
    10,
  );
  readonly distances = new HuffmanCode(ranges(DISTANCE_SYMBOLS, 1, 2), 8);
  private readonly lengthCode = new HuffmanCode(literals(LENGTH_ORDER.length), 7);
  private readonly lengths = new Uint8Array(LITERAL_SYMBOLS + DISTANCE_SYMBOLS);

  useFixed(): void {
    this.lengths.fill(8, 0, LITERAL_SYMBOLS).fill(9, 144, 256).fill(7, 256, 280).fill(5, LITERAL_SYMBOLS);
    this.assign(LITERAL_SYMBOLS, DISTANCE_SYMBOLS);
  }

  /** Reads the code lengths that open a dynamic block, and returns the position after them. */
  readDynamic(view: DataView, start: number): number {
    const { lengths, lengthCode } = this;
    const counts = peekBits(view, start);
    const literalCount = lowBits(counts, 5) + 257;
    const distanceCount = lowBits(counts >>> 5, 5) + 1;
    const lengthCodeCount = lowBits(counts >>> 10, 4) + 4;
    let position = start + 14;
    lengths.fill(0, 0, LENGTH_ORDER.length);
    for (let i = 0; i < lengthCodeCount; i++, position += 3) {
      lengths[LENGTH_ORDER[i] ?? 0] = lowBits(peekBits(view, position), 3);
    }
    lengthCode.assign(lengths, 0, LENGTH_ORDER.length);

    for (let filled = 0; filled < literalCount + distanceCount; ) {
      const bits = peekBits(view, position);
      const entry = lengthCode.decode(bits);
      const symbol = entry >>> VALUE_SHIFT;
      position += entry & NIBBLE;
      if (symbol < REPEAT_LAST) {
        lengths[filled++] = symbol;
        continue;
      }
      const extraBits = symbol === REPEAT_LAST ? 2 : symbol === FEW_ZEROS ? 3 : 7;
      const end = filled + (symbol > FEW_ZEROS ? 11 : 3) + lowBits(bits >>> (entry & NIBBLE), extraBits);
      const repeated = symbol === REPEAT_LAST ? (lengths[filled - 1] ?? 0) : 0;
      while (filled < end) lengths[filled++] = repeated;
      position += extraBits;
    }
    this.assign(literalCount, distanceCount);
    return position;
  }

  private assign(literalCount: number, distanceCount: number): void {
    this.literals.assign(this.lengths, 0, literalCount);
    this.distances.assign(this.lengths, literalCount, distanceCount);
  }
}
