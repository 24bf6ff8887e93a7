/** Hashes paths directly in the dirstate's bytes, so that a lookup need not decode every path into a string. */

/** What `hashName` returns if the bytes contain a NUL. No real hash is negative. */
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

/** An open-addressing index into `hashes`. A slot holds a position plus one, so that zero means empty. */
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
