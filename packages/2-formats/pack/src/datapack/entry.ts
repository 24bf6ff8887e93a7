/**
 * A datapack is the version byte and then entries:
 *
 *     path length (2)  path  node (20)  delta base (20; null for a full text)
 *     data length (8)  zlib data  metadata length (4)  metadata
 *
 * Metadata is a run of items: key (1), length (2), value. The values of `s` (the size of the full text) and `f` (the
 * revision's flags) are integers with no leading zero bytes.
 */
import { type Cursor, type FileKey, NODE_SIZE, type Node, writeNode, writeU64 } from '@shoal/core';
import { pathFieldSize, readPathField, writePathField } from '../container/path-field.ts';

export interface DataEntry extends FileKey {
  /** The null node for a full text. */
  readonly base: Node;
  /** The stored text or the delta, as zlib data. */
  readonly compressed: Buffer;
  /** The size of the full text. hg does not always record it. */
  readonly size: number | undefined;
  readonly flags: number;
}

const DATA_LENGTH_SIZE = 8;
const METADATA_LENGTH_SIZE = 4;
const SIZE_KEY = 's'.charCodeAt(0);
const FLAGS_KEY = 'f'.charCodeAt(0);

export function readDataEntry(cursor: Cursor): DataEntry {
  const path = readPathField(cursor);
  const node = cursor.node();
  const base = cursor.node();
  const compressed = cursor.bytes(cursor.u64());
  let size: number | undefined;
  let flags = 0;
  const end = cursor.u32() + cursor.offset;
  while (cursor.offset < end) {
    const key = cursor.u8();
    const value = cursor.bytes(cursor.u16());
    if (key === SIZE_KEY) size = decodeInteger(value);
    if (key === FLAGS_KEY) flags = decodeInteger(value);
  }
  if (cursor.offset !== end) throw cursor.corrupt('metadata overruns its length');
  return { path, node, base, compressed, size, flags };
}

export function encodeDataEntry(entry: DataEntry): Buffer {
  const metadata = [
    ...(entry.flags === 0 ? [] : encodeItem(FLAGS_KEY, entry.flags)),
    ...(entry.size === undefined ? [] : encodeItem(SIZE_KEY, entry.size)),
  ];
  const headerSize = pathFieldSize(entry.path) + 2 * NODE_SIZE + DATA_LENGTH_SIZE;
  const bytes = Buffer.allocUnsafe(headerSize + entry.compressed.length + METADATA_LENGTH_SIZE + metadata.length);
  let at = writePathField(bytes, 0, entry.path);
  at = writeNode(bytes, at, entry.node);
  at = writeNode(bytes, at, entry.base);
  at = writeU64(bytes, at, entry.compressed.length);
  at += entry.compressed.copy(bytes, at);
  bytes.set(metadata, bytes.writeUInt32BE(metadata.length, at));
  return bytes;
}

function decodeInteger(bytes: Buffer): number {
  return bytes.reduce((value, byte) => value * 256 + byte, 0);
}

function encodeItem(key: number, value: number): number[] {
  const digits: number[] = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) digits.unshift(rest % 256);
  return [key, 0, digits.length, ...digits];
}
