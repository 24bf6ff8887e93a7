/**
 * A record is how `shoal serve` sends a file revision:
 *
 *     CRC-32 of the rest (4)  the datapack entry of its full text  the historypack sections of its whole ancestry
 */
import { crc32 } from 'node:zlib';
import {
  CENSORED_FLAG,
  Cursor,
  copySource,
  deflate,
  describeKey,
  type FileKey,
  fileKeyId,
  inflate,
  isTombstone,
  NULL_NODE,
  PACKED_LEVEL,
  type RawText,
  refuseUnknownFlags,
  ShoalError,
} from '@shoal/core';
import {
  encodeDataEntry,
  encodeSection,
  type HistoryEntry,
  type HistorySection,
  readDataEntry,
  readSection,
} from '@shoal/pack';
import { haveSameParents, matchesNode, traceHistory } from './blob.ts';
import type { EncodedRevision } from './encode-fetched.ts';

const CHECKSUM_SIZE = 4;

export function encodeRecord(key: FileKey, { flags, bytes }: RawText, history: readonly HistorySection[]): Buffer[] {
  const compressed = deflate(bytes, PACKED_LEVEL);
  const entry = encodeDataEntry({ ...key, base: NULL_NODE, compressed, size: bytes.length, flags });
  const pieces = [entry, ...history.map(encodeSection)];
  const checksum = Buffer.allocUnsafe(CHECKSUM_SIZE);
  checksum.writeUInt32BE(pieces.reduce((sum, piece) => crc32(piece, sum), 0));
  return [checksum, ...pieces];
}

/** No hash covers a record's history, so only this checksum guards it against damage on disk or in transit. */
export function hasValidChecksum(record: Buffer): boolean {
  return record.length > CHECKSUM_SIZE && record.readUInt32BE() === crc32(record.subarray(CHECKSUM_SIZE));
}

/** As `encodeFetched`, for a record. Its data entry is kept as it is. */
export function checkRecord(key: FileKey, whole: Buffer, known?: HistoryEntry): EncodedRevision {
  const source = `record of ${describeKey(key)}`;
  if (!hasValidChecksum(whole)) throw new ShoalError('corrupt', `${source}: it fails its checksum`);
  const record = whole.subarray(CHECKSUM_SIZE);
  const cursor = new Cursor(record, source);
  const { path, node, base, compressed, size, flags } = readDataEntry(cursor);
  if (path !== key.path || node !== key.node || base !== NULL_NODE) throw cursor.corrupt('it has another entry');
  if (flags !== 0) refuseUnknownFlags(flags, describeKey(key));
  const dataEntry = record.subarray(0, cursor.offset);
  const ancestry = new Map<string, HistoryEntry>();
  let [sectionCount, entryCount] = [0, 0];
  for (; cursor.remaining > 0; sectionCount++) {
    const section = readSection(cursor);
    entryCount += section.entries.length;
    for (const entry of section.entries) ancestry.set(fileKeyId({ path: section.path, node: entry.node }), entry);
  }
  const bytes = inflate(compressed, source, size, size ?? 0);
  const own = ancestry.get(fileKeyId(key));
  if (!own || size !== bytes.length || !isDescribedBy({ flags, bytes }, own))
    throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
  const revision = { raw: { flags, bytes }, dataEntry };
  if (known && haveSameParents(own, known)) return { ...revision, historySections: [] };
  const sections = record.subarray(dataEntry.length);
  // Most files have one revision, and then there is nothing to drop or to put in order.
  if (sectionCount === 1 && entryCount === 1) return { ...revision, historySections: [sections] };
  return {
    ...revision,
    historySections: traceHistory(key, (other) => ancestry.get(fileKeyId(other))).map(encodeSection),
  };
}

function isDescribedBy({ flags, bytes }: RawText, entry: HistoryEntry): boolean {
  if (flags !== 0) return !(flags & CENSORED_FLAG) || isTombstone(bytes);
  // The node covers the copy source in the text's header, but not its duplicate in the history entry, so compare them.
  const source = entry.copyFrom && copySource(bytes);
  const isSourceRight = !entry.copyFrom || (!!source && source.path === entry.copyFrom && source.node === entry.p1);
  return isSourceRight && matchesNode(bytes, entry);
}
