/** Finds names among raw bytes, so that no string has to be made of each. */

/** What `hashName` gives for bytes with a NUL among them. No hash is negative. */
export const HAS_NUL = -1;

const WORD_SIZE = 4;
const LOW_BITS = 0x01010101;
const HIGH_BITS = 0x80808080;
/** 2^32 divided by the golden ratio. */
const MULTIPLIER = 0x9e3779b1;
const HASH_BITS = 31;
const EMPTY = 0;

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads a word at a time. Subtracting one from each byte of a word sets a new high bit only if some byte was zero. */
export function hashName(view: DataView, start: number, end: number): number {
  let hash = 0;
  let borrows = 0;
  let at = start;
  for (; at + WORD_SIZE <= end; at += WORD_SIZE) {
    const word = view.getInt32(at, true);
    borrows |= (word - LOW_BITS) & ~word;
    hash = Math.imul(hash ^ word ^ (hash >>> 15), MULTIPLIER);
  }
  for (; at < end; at++) {
    const byte = view.getUint8(at);
    borrows |= (byte - 1) & ~byte;
    hash = Math.imul(hash ^ byte, MULTIPLIER);
  }
  return borrows & HIGH_BITS ? HAS_NUL : hash >>> 1;
}

/** The positions of `hashes`, by open addressing. A slot holds a position plus one. */
export class HashTable {
  private readonly slots: Uint32Array;
  private readonly shift: number;

  constructor(private readonly hashes: Int32Array) {
    // One bit more than the count takes, so that over half of the slots stay empty.
    const bits = 33 - Math.clz32(hashes.length);
    const [slots, shift] = [new Uint32Array(2 ** bits), HASH_BITS - bits];
    for (let position = 0; position < hashes.length; position++) {
      let slot = (hashes[position] ?? 0) >>> shift;
      while (slots[slot] !== EMPTY) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = position + 1;
    }
    [this.slots, this.shift] = [slots, shift];
  }

  find(hash: number, isWanted: (position: number) => boolean): number | undefined {
    const { slots } = this;
    for (let slot = hash >>> this.shift; slots[slot]; slot = (slot + 1) & (slots.length - 1)) {
      const position = (slots[slot] ?? EMPTY) - 1;
      if (this.hashes[position] === hash && isWanted(position)) return position;
    }
    return undefined;
  }
}
