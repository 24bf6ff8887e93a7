/**
 * The part of CBOR (RFC 8949) that hg's state files use. An item starts with one byte: three bits of type, and five that
 * hold a number below 24 or else say that it follows in 1, 2, 4 or 8 bytes. The number is a length, or the value itself.
 */
import { Cursor } from '@shoal/core';

/** hg writes all text as byte strings. The keys of a map have one char for each byte. */
export type CborValue = Buffer | number | boolean | null | readonly CborValue[] | ReadonlyMap<string, CborValue>;

const TYPE = { unsigned: 0, negative: 1, bytes: 2, array: 4, map: 5, simple: 7 };
const TYPE_SHIFT = 5;
const NUMBER_MASK = 0x1f;
/** The first of the four values that announce a longer number. */
const FOLLOWS = 24;
const SIMPLE_VALUES = [false, true, null] as const;
const FIRST_SIMPLE = 20;
const MAX_DEPTH = 16;

export function encodeCbor(value: CborValue): Buffer {
  if (Buffer.isBuffer(value)) return Buffer.concat([head(TYPE.bytes, value.length), value]);
  if (typeof value === 'number') return value < 0 ? head(TYPE.negative, -1 - value) : head(TYPE.unsigned, value);
  if (typeof value === 'boolean' || value === null)
    return head(TYPE.simple, FIRST_SIMPLE + SIMPLE_VALUES.indexOf(value));
  if ('length' in value) return Buffer.concat([head(TYPE.array, value.length), ...value.map(encodeCbor)]);
  const items = [...value].flatMap(([key, item]) => [Buffer.from(key, 'latin1'), item]);
  return Buffer.concat([head(TYPE.map, value.size), ...items.map(encodeCbor)]);
}

function head(type: number, number: number): Buffer {
  if (number < FOLLOWS) return Buffer.of((type << TYPE_SHIFT) | number);
  const power = [2 ** 8, 2 ** 16, 2 ** 32, Infinity].findIndex((limit) => number < limit);
  const wide = Buffer.alloc(8);
  wide.writeBigUInt64BE(BigInt(number));
  return Buffer.concat([Buffer.of((type << TYPE_SHIFT) | (FOLLOWS + power)), wide.subarray(-(2 ** power))]);
}

/** Reads the first item of `bytes`. `source` names the file in errors. */
export function decodeCbor(bytes: Buffer, source: string): CborValue {
  return readItem(new Cursor(bytes, source), 0);
}

function readItem(cursor: Cursor, depth: number): CborValue {
  if (depth > MAX_DEPTH) throw cursor.corrupt('items are nested too deeply');
  const first = cursor.u8();
  const [type, number] = [first >> TYPE_SHIFT, readNumber(cursor, first & NUMBER_MASK)];
  if (type === TYPE.unsigned) return number;
  if (type === TYPE.negative) return -1 - number;
  if (type === TYPE.bytes) return cursor.bytes(number);
  if (type === TYPE.array) {
    const items: CborValue[] = [];
    while (items.length < number) items.push(readItem(cursor, depth + 1));
    return items;
  }
  if (type === TYPE.map) {
    const map = new Map<string, CborValue>();
    for (let left = number; left > 0; left--) {
      const key = readItem(cursor, depth + 1);
      if (!Buffer.isBuffer(key)) throw cursor.corrupt('a key is no string');
      map.set(key.toString('latin1'), readItem(cursor, depth + 1));
    }
    return map;
  }
  const simple = type === TYPE.simple ? SIMPLE_VALUES[number - FIRST_SIMPLE] : undefined;
  if (simple === undefined) throw cursor.corrupt('an item has an unknown type');
  return simple;
}

function readNumber(cursor: Cursor, short: number): number {
  if (short < FOLLOWS) return short;
  const read = [cursor.u8, cursor.u16, cursor.u32, cursor.u64][short - FOLLOWS];
  if (!read) throw cursor.corrupt('an item has no length');
  return read.call(cursor);
}
