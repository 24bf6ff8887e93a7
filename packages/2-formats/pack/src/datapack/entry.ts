/**
 * A datapack is the version byte and then entries:
 *
 *     path length (2)  path  node (20)  delta base (20; null for a full text)
 *     data length (8)  zlib data  metadata length (4)  metadata
 *
 * Metadata is a run of items: key (1), length (2), value. The values of `s` (the size of the full text) and `f` (the
 * revision's flags) are integers with no leading zero bytes.
 */
import { type ByteSource, type Cursor, type FileKey, NODE_SIZE, type Node, writeNode, writeU64 } from '@shoal/core';
import { pathFieldSize, readPathField, writePathField } from '../container/path-field.ts';

export interface DataEntry extends FileKey {
  /** The null node for a full text. */
  readonly base: Node;
  /** The stored text or the delta, as zlib data. */
  readonly compressed: Buffer;
  /** Only in an entry that was left on disk: where `compressed` lies. Reading `compressed` then loads all of it. */
  readonly data?: ByteSource | undefined;
  /** The size of the full text. hg does not always record it. */
  readonly size: number | undefined;
  readonly flags: number;
}

/** An entry to be written, whose data may be on disk. */
export type StreamedEntry = Omit<DataEntry, 'compressed'> & { readonly data: ByteSource };

const DATA_LENGTH_SIZE = 8;
const METADATA_LENGTH_SIZE = 4;
const SIZE_KEY = 's'.charCodeAt(0);
const FLAGS_KEY = 'f'.charCodeAt(0);

export function readDataEntry(cursor: Cursor): DataEntry {
  const { path, node, base, length } = readEntryHead(cursor);
  const compressed = cursor.bytes(length);
  const { size, flags } = readMetadata(cursor);
  return { path, node, base, compressed, size, flags };
}

/** The fields before the data. `length` is that of the data. */
export function readEntryHead(cursor: Cursor): FileKey & { readonly base: Node; readonly length: number } {
  return { path: readPathField(cursor), node: cursor.node(), base: cursor.node(), length: cursor.u64() };
}

export function readMetadata(cursor: Cursor): Pick<DataEntry, 'size' | 'flags'> {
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
  return { size, flags };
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

/** The bytes of an entry, as the fields before its data, the data and the metadata. */
export function encodeStreamedEntry({ path, node, base, data, size, flags }: StreamedEntry): ByteSource[] {
  const empty = encodeDataEntry({ path, node, base, compressed: Buffer.alloc(0), size, flags });
  const dataOffset = writeU64(empty, pathFieldSize(path) + 2 * NODE_SIZE, data.length);
  return [empty.subarray(0, dataOffset), data, empty.subarray(dataOffset)];
}

function decodeInteger(bytes: Buffer): number {
  return bytes.reduce((value, byte) => value * 256 + byte, 0);
}

function encodeItem(key: number, value: number): number[] {
  const digits: number[] = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) digits.unshift(rest % 256);
  return [key, 0, digits.length, ...digits];
}
