/**
 * A record is how `shoal serve` sends a file revision, and a group is how it sends several of one file:
 *
 *     record:  CRC-32 of the rest (4)  the datapack entry of its full text  the historypack sections of its ancestry
 *     group:   CRC-32 of the rest (4)  count (2)  datapack entries  historypack sections
 *
 * In a group, an entry may be a delta against an earlier one, if the delta is shorter than its text. The sections have
 * the revisions that were asked for, and the ancestors that the client lacks.
 */
import { crc32 } from 'node:zlib';
import {
  type ByteSource,
  CENSORED_FLAG,
  Cursor,
  copySource,
  deflateForPack,
  describeKey,
  type FileKey,
  fileKeyId,
  hasFastestLevel,
  inflate,
  isTombstone,
  LARGE_TEXT,
  loadSource,
  type Node,
  NULL_NODE,
  pathToText,
  piecesOf,
  type RawText,
  type RepoPath,
  refuseUnknownFlags,
  ShoalError,
  sliceSource,
} from '@shoal/core';
import { applyDelta } from '@shoal/delta';
import {
  encodeDataEntry,
  encodeSection,
  type HistoryEntry,
  type HistorySection,
  readDataEntry,
  readSection,
  smallestSectionSize,
} from '@shoal/pack';
import { haveSameParents, matchesNode, traceHistory } from './blob.ts';
import type { EncodedRevision } from './encode-fetched.ts';

export const CHECKSUM_SIZE = 4;
const COUNT_SIZE = 2;

export interface GroupEntry {
  readonly node: Node;
  /** The null node if `bytes` is the raw text and not a delta. */
  readonly base: Node;
  readonly bytes: Buffer;
  /** The size of the raw text. */
  readonly size: number;
  readonly flags: number;
}

export function encodeRecord(
  key: FileKey,
  { flags, bytes }: RawText,
  history: readonly HistorySection[],
  compress = deflateForPack,
): Buffer[] {
  const entry = encodeEntry(key.path, { node: key.node, base: NULL_NODE, bytes, size: bytes.length, flags }, compress);
  return recordOfEntry(entry, history);
}

export function recordOfEntry(dataEntry: Buffer, history: readonly HistorySection[]): Buffer[] {
  return withChecksum([dataEntry, ...history.map(encodeSection)]);
}

/** Whether `record` is sound, and its text was compressed in a hurry. */
export function isLooselyCompressed(record: Buffer): boolean {
  if (!hasValidChecksum(record)) return false;
  const { compressed, size = 0 } = readDataEntry(new Cursor(record.subarray(CHECKSUM_SIZE), 'record'));
  return size <= LARGE_TEXT && hasFastestLevel(compressed);
}

/** The same record with its text compressed well. */
export function recompressRecord(record: Buffer): Buffer {
  const cursor = new Cursor(record.subarray(CHECKSUM_SIZE), 'record');
  const { path, node, base, compressed, size, flags } = readDataEntry(cursor);
  const bytes = inflate(compressed, 'record', size);
  const entry = encodeEntry(path, { node, base, bytes, size: bytes.length, flags });
  return Buffer.concat(withChecksum([entry, cursor.bytes(cursor.remaining)]));
}

export function encodeGroup(
  path: RepoPath,
  entries: readonly GroupEntry[],
  history: readonly HistorySection[],
): Buffer[] {
  const count = Buffer.alloc(COUNT_SIZE);
  count.writeUInt16BE(entries.length);
  return withChecksum([count, ...entries.map((entry) => encodeEntry(path, entry)), ...history.map(encodeSection)]);
}

function encodeEntry(
  path: RepoPath,
  { node, base, bytes, size, flags }: GroupEntry,
  compress = deflateForPack,
): Buffer {
  return encodeDataEntry({ path, node, base, compressed: compress(bytes), size, flags });
}

function withChecksum(pieces: readonly Buffer[]): Buffer[] {
  const checksum = Buffer.allocUnsafe(CHECKSUM_SIZE);
  checksum.writeUInt32BE(pieces.reduce((sum, piece) => crc32(piece, sum), 0));
  return [checksum, ...pieces];
}

/** No hash covers a record's history, so only this checksum guards it against damage on disk or in transit. */
export function hasValidChecksum(record: ByteSource): boolean {
  if (record.length <= CHECKSUM_SIZE) return false;
  if (Buffer.isBuffer(record)) return record.readUInt32BE() === crc32(record.subarray(CHECKSUM_SIZE));
  let sum = 0;
  for (const piece of piecesOf(sliceSource(record, CHECKSUM_SIZE))) sum = crc32(piece, sum);
  return loadSource(sliceSource(record, 0, CHECKSUM_SIZE)).readUInt32BE() === sum;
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
  // Many files have one revision, and then there is nothing to look up, to drop or to put in order.
  const sections = record.subarray(cursor.offset);
  const lone = loneEntry(key, new Cursor(sections, source));
  const ancestry = lone ? undefined : readAncestry(cursor);
  const bytes = inflate(compressed, source, size, size ?? 0);
  const own = lone ?? ancestry?.get(fileKeyId(key));
  if (!own || size !== bytes.length || !isDescribedBy({ flags, bytes }, own))
    throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
  const isKnown = known && haveSameParents(own, known);
  const historySections = isKnown ? [] : ancestry ? reachedFrom([key], ancestry) : [sections];
  return { raw: { flags, bytes }, dataEntry, historySections };
}

/** The entry of `key`, if `cursor` has one section with no other entry. */
function loneEntry(key: FileKey, cursor: Cursor): HistoryEntry | undefined {
  if (cursor.remaining !== smallestSectionSize(key.path)) return undefined;
  const { path, entries } = readSection(cursor);
  return path === key.path && entries[0]?.node === key.node ? entries[0] : undefined;
}

export interface CheckedGroup {
  readonly dataEntries: Buffer;
  readonly historySections: readonly Buffer[];
  /** The raw texts of the revisions that have flags. */
  readonly flagged: readonly (FileKey & { readonly raw: RawText })[];
  /** What was asked for and left out, as a server may do to keep a group small. */
  readonly omitted: readonly Node[];
}

/** Rebuilds and verifies every revision of a group that was asked for `nodes`. Its data entries are kept as they are. */
export function checkGroup(path: RepoPath, nodes: readonly Node[], whole: Buffer): CheckedGroup {
  const source = `revisions of ${pathToText(path)}`;
  if (!hasValidChecksum(whole)) throw new ShoalError('corrupt', `${source}: they fail their checksum`);
  const group = whole.subarray(CHECKSUM_SIZE);
  const cursor = new Cursor(group, source);
  const entries = Array.from({ length: cursor.u16() }, () => readDataEntry(cursor));
  const dataEntries = group.subarray(COUNT_SIZE, cursor.offset);
  const ancestry = readAncestry(cursor);
  const lastUse = new Map(entries.map((entry) => [entry.base, entry]));
  const [omitted, bases] = [new Set(nodes), new Map<Node, Buffer>()];
  const flagged: (FileKey & { raw: RawText })[] = [];
  for (const entry of entries) {
    const { node, base, compressed, size, flags } = entry;
    if (entry.path !== path || !omitted.delete(node)) throw cursor.corrupt('they include another revision');
    if (flags !== 0) refuseUnknownFlags(flags, describeKey(entry));
    const baseText = flags === 0 ? bases.get(base) : undefined;
    if (base !== NULL_NODE && !baseText) throw cursor.corrupt('a delta comes without its base');
    const bytes = baseText
      ? applyDelta(baseText, inflate(compressed, source, undefined, size), source)
      : inflate(compressed, source, size, size ?? 0);
    const own = ancestry.get(fileKeyId(entry));
    if (!own || size !== bytes.length || !isDescribedBy({ flags, bytes }, own))
      throw new ShoalError('corrupt', `integrity check failed on ${describeKey(entry)}`);
    if (lastUse.get(base) === entry) bases.delete(base);
    if (flags !== 0) flagged.push({ path, node, raw: { flags, bytes } });
    else if (lastUse.has(node)) bases.set(node, bytes);
  }
  const keys = nodes.map((node) => ({ path, node }));
  return { dataEntries, historySections: reachedFrom(keys, ancestry), flagged, omitted: [...omitted] };
}

/** The entries of the sections that fill the rest of `cursor`, by `fileKeyId`. */
export function readAncestry(cursor: Cursor): Map<string, HistoryEntry> {
  const ancestry = new Map<string, HistoryEntry>();
  while (cursor.remaining > 0) {
    const { path, entries } = readSection(cursor);
    for (const entry of entries) ancestry.set(fileKeyId({ path, node: entry.node }), entry);
  }
  return ancestry;
}

export function reachedFrom(keys: readonly FileKey[], ancestry: ReadonlyMap<string, HistoryEntry>): Buffer[] {
  return traceHistory(keys, (key) => ancestry.get(fileKeyId(key))).map(encodeSection);
}

function isDescribedBy({ flags, bytes }: RawText, entry: HistoryEntry): boolean {
  if (flags !== 0) return !(flags & CENSORED_FLAG) || isTombstone(bytes);
  return hasSourceOf(bytes, entry) && matchesNode(bytes, entry);
}

/** The node covers the copy source in the text's header, but not its duplicate in the history entry, so compare them. */
export function hasSourceOf(text: Buffer, entry: HistoryEntry): boolean {
  const source = entry.copyFrom && copySource(text);
  return !entry.copyFrom || (!!source && source.path === entry.copyFrom && source.node === entry.p1);
}
