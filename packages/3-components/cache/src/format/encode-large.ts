/** Checks a server's blob or record of a large text, and makes its pack entries, in little memory. */
import {
  type ByteSource,
  Cursor,
  deflatePieces,
  describeKey,
  FASTEST_LEVEL,
  type FileKey,
  fileKeyId,
  formatSize,
  ignoringError,
  inflatePieces,
  inflateStart,
  joinPieces,
  LARGE_TEXT,
  LARGEST_TEXT,
  loadSource,
  NO_COMPRESSION,
  NULL_NODE,
  type Pieces,
  piecesOf,
  ShoalError,
  type Spool,
  sliceSource,
  throwIfInterrupted,
  toStoredText,
  withLongFirstPiece,
} from '@shoal/core';
import { encodeSection, type HistoryEntry, readEntryInPlace, type StreamedEntry } from '@shoal/pack';
import { blobHistory, haveSameParents, LARGEST_ANCESTRY, readAncestors, readBlobHeader } from './blob.ts';
import { HEADER_ALLOWANCE } from './delta-chain.ts';
import { checkedPieces } from './large-text.ts';
import { CHECKSUM_SIZE, hasSourceOf, hasValidChecksum, reachedFrom, readAncestry } from './record.ts';

/** A shorter reply is not examined. Its text has at most 1,032 times its size, and few texts come near that. */
const SHORTEST_EXAMINED = 64 << 10;
/** Text that the server's zlib left above this share of its size is stored as it is, which is many times quicker. */
const INCOMPRESSIBLE = 0.95;

export interface LargeReply {
  readonly key: FileKey;
  readonly form: 'blob' | 'record';
  readonly bytes: ByteSource;
  /** The history entry that the cache already has for the revision. */
  readonly known: HistoryEntry | undefined;
}

export interface LargeEncoding {
  /** An empty file, for data that must be compressed again. The entry's data may lie there, or in the reply. */
  readonly spool: Spool;
  /** Gets the pieces of the text before they are checked. The first has all of the copy header. */
  readonly onText: (piece: Buffer) => void;
  readonly signal: AbortSignal;
}

export interface EncodedLargeRevision {
  readonly entry: StreamedEntry;
  readonly historySections: readonly Buffer[];
}

/** Whether a reply says that it has a large text with no flags. One that is malformed has none. */
export function hasLargeText(form: LargeReply['form'], bytes: ByteSource): boolean {
  if (bytes.length < SHORTEST_EXAMINED) return false;
  const fields = ignoringError('corrupt', () =>
    form === 'blob' ? headerOf(bytes, 'blob') : readEntryInPlace(sliceSource(bytes, CHECKSUM_SIZE), 'record').value,
  );
  return fields?.flags === 0 && (fields.size ?? 0) > LARGE_TEXT;
}

/** As `encodeFetched` and `checkRecord`, for a reply of which `hasLargeText` holds. */
export function encodeLarge(reply: LargeReply, encoding: LargeEncoding): Promise<EncodedLargeRevision> {
  return (reply.form === 'blob' ? encodeBlob : checkRecord)(reply, encoding);
}

/** The parents and the copy source, which the node hashes first, come after the contents. So it is inflated twice. */
async function encodeBlob(
  { key, bytes, known }: LargeReply,
  { spool, onText, signal }: LargeEncoding,
): Promise<EncodedLargeRevision> {
  const name = `blob of ${describeKey(key)}`;
  const { size, offset } = headerOf(bytes, name);
  if (size > LARGEST_TEXT) throw new ShoalError('corrupt', `${name}: it claims to have ${formatSize(size)}`);
  const inflated = () => inflatePieces(bytes, name, size + LARGEST_ANCESTRY);
  const tail = await joinPieces(between(inflated(), offset + size, Infinity, signal));
  const ancestors = readAncestors(new Cursor(tail, name, offset + size));
  const entry = ancestors.get(key.node);
  if (!entry) throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);

  const source = entry.copyFrom && { path: entry.copyFrom, node: entry.p1 };
  let textSize = 0;
  async function* text(): AsyncGenerator<Buffer> {
    const contents = between(inflated(), offset, offset + size, signal);
    for await (const piece of withLongFirstPiece(contents, HEADER_ALLOWANCE)) {
      const stored = textSize === 0 ? toStoredText(piece, source) : piece;
      textSize += stored.length;
      onText(stored);
      yield stored;
    }
  }
  const level = bytes.length > size * INCOMPRESSIBLE ? NO_COMPRESSION : FASTEST_LEVEL;
  await spool.append(deflatePieces(checkedPieces(key, [entry], text(), signal), level));
  const history = known && haveSameParents(entry, known) ? [] : blobHistory({ entry, ancestors }, key);
  return {
    entry: { ...key, base: NULL_NODE, data: spool, size: textSize, flags: 0 },
    historySections: history.map(encodeSection),
  };
}

async function checkRecord(
  { key, bytes, known }: LargeReply,
  { onText, signal }: LargeEncoding,
): Promise<EncodedLargeRevision> {
  const name = `record of ${describeKey(key)}`;
  const corrupt = (problem: string) => new ShoalError('corrupt', `${name}: ${problem}`);
  const record = sliceSource(bytes, CHECKSUM_SIZE);
  if (!hasValidChecksum(bytes)) throw corrupt('it fails its checksum');
  const { value: entry, size: entrySize } = readEntryInPlace(record, name);
  if (entry.path !== key.path || entry.node !== key.node || entry.base !== NULL_NODE)
    throw corrupt('it has another entry');
  if (record.length - entrySize > LARGEST_ANCESTRY) throw corrupt('its history is too long');
  const ancestry = readAncestry(new Cursor(loadSource(sliceSource(record, entrySize)), name, entrySize));
  const own = ancestry.get(fileKeyId(key));
  const mismatch = new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
  if (!own) throw mismatch;

  let size = 0;
  const text = inflatePieces(entry.data, name, Math.min(entry.size ?? 0, LARGEST_TEXT));
  for await (const piece of checkedPieces(key, [own], text, signal)) {
    if (size === 0 && !hasSourceOf(piece, own)) throw mismatch;
    size += piece.length;
    onText(piece);
  }
  if (size !== entry.size) throw mismatch;
  return { entry, historySections: known && haveSameParents(own, known) ? [] : reachedFrom([key], ancestry) };
}

function headerOf(blob: ByteSource, name: string): ReturnType<typeof readBlobHeader> {
  const [start = Buffer.alloc(0)] = piecesOf(blob);
  return readBlobHeader(new Cursor(inflateStart(start), name));
}

/** The bytes `start..end` of `pieces`. */
async function* between(pieces: Pieces, start: number, end: number, signal: AbortSignal): AsyncGenerator<Buffer, void> {
  let passed = 0;
  for await (const piece of pieces) {
    throwIfInterrupted(signal);
    if (passed + piece.length > start) yield piece.subarray(Math.max(start - passed, 0), end - passed);
    passed += piece.length;
    if (passed >= end) return;
  }
}
