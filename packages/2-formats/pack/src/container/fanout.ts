/**
 * The layout that both kinds of index share. Integers are big-endian.
 *
 *     version (1)  config (1; top bit: large fanout)  fanout (2^8 or 2^16 slots of 4)  count (8)  entries
 *
 * Entries have a fixed size, start with a 20-byte key and are sorted by it. A slot holds the offset, from the first
 * entry, of the first key that starts with the slot's one or two bytes.
 */
import { NODE_SIZE, writeU64 } from '@shoal/core';
import { PACK_VERSION, type PackFile } from './pack-file.ts';

const FANOUT_START = 2;
const SLOT_SIZE = 4;
const COUNT_SIZE = 8;
const LARGE_FANOUT_FLAG = 0x80;
const MAX_ENTRIES_FOR_SMALL_FANOUT = 8192;
const SMALL_FANOUT_BITS = 8;
const LARGE_FANOUT_BITS = 16;
const PREFIX_BITS = 32;
/** A floating-point number holds integers of this many bits. */
const EXACT_BITS = 53;

function entriesStart(slotBits: number): number {
  return FANOUT_START + (SLOT_SIZE << slotBits) + COUNT_SIZE;
}

export function hasLargeFanout(file: PackFile): boolean {
  return (file.cursor(1, 1).u8() & LARGE_FANOUT_FLAG) !== 0;
}

export class FanoutIndex {
  readonly count: number;
  /** Where the first entry lies in the file. */
  private readonly start: number;
  private readonly slotBits: number;

  constructor(
    private readonly file: PackFile,
    private readonly entrySize: number,
  ) {
    file.checkVersion();
    this.slotBits = hasLargeFanout(file) ? LARGE_FANOUT_BITS : SMALL_FANOUT_BITS;
    this.start = entriesStart(this.slotBits);
    this.count = file.cursor(this.start - COUNT_SIZE, COUNT_SIZE).u64();
    if (this.start + this.count * entrySize > file.size) throw file.corrupt(`too short for ${this.count} entries`);
  }

  /** Where the entry for `key` lies in the file. */
  find(key: Buffer): number | undefined {
    const slot = key.readUInt32BE(0) >>> (32 - this.slotBits);
    const low = this.firstOfSlot(slot);
    const next = slot + 1 < 1 << this.slotBits ? this.firstOfSlot(slot + 1) : low;
    // An empty slot repeats the previous offset, so the next slot bounds the search only where it differs.
    const high = next > low ? next : this.boundFrom(low, key.readUInt32BE(0));
    return searchSorted(this.file, this.start + low * this.entrySize, high - low, this.entrySize, key);
  }

  /** Where each entry lies in the file. */
  *entries(): Generator<number> {
    for (let i = 0; i < this.count; i++) yield this.start + i * this.entrySize;
  }

  /** The first four bytes of each key. */
  prefixes(): Uint32Array {
    return Uint32Array.from(this.entries(), (at) => this.file.u32(at));
  }

  /**
   * Returns an entry after `low` that sorts after every key with this prefix. It is nearly always one of the next few.
   */
  private boundFrom(low: number, prefix: number): number {
    for (let step = 1; low + step < this.count; step *= 2) {
      if (this.file.u32(this.start + (low + step) * this.entrySize) > prefix) return low + step;
    }
    return this.count;
  }

  private firstOfSlot(slot: number): number {
    const entry = this.file.u32(FANOUT_START + slot * SLOT_SIZE) / this.entrySize;
    if (!Number.isInteger(entry) || entry > this.count) throw this.file.corrupt(`bad offset in fanout slot ${slot}`);
    return entry;
  }
}

/** Finds `key` among `count` sorted entries from `start` on, and returns the offset of its entry. */
export function searchSorted(
  file: PackFile,
  start: number,
  count: number,
  entrySize: number,
  key: Buffer,
): number | undefined {
  const prefix = key.readUInt32BE(0);
  for (let low = 0, high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    const offset = start + middle * entrySize;
    const order = file.u32(offset) - prefix || file.read(offset, NODE_SIZE).compare(key);
    if (order === 0) return offset;
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return undefined;
}

/** The positions of `entries`, which each start with a key, in the order of their keys. */
export function sortedOrder(entries: Buffer, entrySize: number): Float64Array {
  const count = entries.length / entrySize;
  // Sorting plain numbers needs no call for each comparison, so each holds the start of a key and then a position.
  const scale = 2 ** Math.ceil(Math.log2(count + 1));
  const dropped = Math.max(Math.log2(scale) + PREFIX_BITS - EXACT_BITS, 0);
  const order = new Float64Array(count);
  for (let at = 0; at < count; at++) order[at] = (entries.readUInt32BE(at * entrySize) >>> dropped) * scale + at;
  order.sort();
  const byKey = (a: number, b: number) =>
    entries.compare(entries, b * entrySize, b * entrySize + NODE_SIZE, a * entrySize, a * entrySize + NODE_SIZE);
  for (let start = 0, end = 0; start < count; start = end) {
    const base = Math.floor((order[start] ?? 0) / scale) * scale;
    for (; (order[end] ?? Infinity) - base < scale; end++) order[end] = (order[end] ?? 0) - base;
    if (end - start > 1) order.subarray(start, end).sort(byKey);
  }
  return order;
}

export function fanoutSize(count: number, large = count > MAX_ENTRIES_FOR_SMALL_FANOUT): number {
  return entriesStart(large ? LARGE_FANOUT_BITS : SMALL_FANOUT_BITS);
}

/** Encodes the header, fanout table and count that precede `entries`, which are sorted. */
export function encodeFanout(
  entries: Buffer,
  entrySize: number,
  large = entries.length / entrySize > MAX_ENTRIES_FOR_SMALL_FANOUT,
): Buffer {
  const slotBits = large ? LARGE_FANOUT_BITS : SMALL_FANOUT_BITS;
  const bytes = Buffer.alloc(entriesStart(slotBits));
  bytes.writeUInt8(PACK_VERSION, 0);
  bytes.writeUInt8(large ? LARGE_FANOUT_FLAG : 0, 1);
  const slotAt = (offset: number) => entries.readUInt32BE(offset) >>> (PREFIX_BITS - slotBits);
  for (let slot = 0, next = 0, first = 0; slot < 1 << slotBits; slot++) {
    if (next < entries.length && slotAt(next) === slot) first = next;
    while (next < entries.length && slotAt(next) === slot) next += entrySize;
    bytes.writeUInt32BE(first, FANOUT_START + slot * SLOT_SIZE);
  }
  writeU64(bytes, bytes.length - COUNT_SIZE, entries.length / entrySize);
  return bytes;
}
