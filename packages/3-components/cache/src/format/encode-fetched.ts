import {
  deflate,
  describeKey,
  FASTEST_LEVEL,
  type FileKey,
  NULL_NODE,
  type RawText,
  ShoalError,
  setFastestLevel,
  sliceZlib,
} from '@shoal/core';
import { encodeDataEntry, encodeSection, type HistoryEntry, type HistorySection } from '@shoal/pack';
import { blobHistory, haveSameParents, inflateBlob, readBlob } from './blob.ts';

/**
 * A text that is cut out of a blob keeps codes that also had to cover the hashes of its ancestry. That costs about a byte
 * for every six of those, so with more bytes of ancestry than this, the text is marked for a repack to compress again.
 */
const LARGEST_HARMLESS_ANCESTRY = 400;

/** One fetched revision, verified and ready for a `PackInstaller`. */
export interface EncodedRevision {
  readonly raw: RawText;
  readonly dataEntry: Buffer;
  readonly historySections: readonly Buffer[];
}

/**
 * Turns a compressed blob from the server into pack entries. Throws if it is not the revision that `key` names. If the
 * cache has a `known` history entry that agrees with the blob, it has the ancestry too, so no history is packed again.
 */
export function encodeFetched(key: FileKey, compressedBlob: Buffer, known?: HistoryEntry): EncodedRevision {
  return encodeInflated(key, inflateBlob(compressedBlob, `blob of ${describeKey(key)}`), known, compressedBlob);
}

/**
 * As `encodeFetched`, for a blob from a team cache. LFS pointers and tombstones are refused, because no hash covers
 * them.
 */
export function encodeTeamBlob(key: FileKey, blob: Buffer, known?: HistoryEntry): EncodedRevision {
  const revision = encodeInflated(key, blob, known);
  if (revision.raw.flags === 0) return revision;
  throw new ShoalError('unsupported', `${describeKey(key)} has flags, and so cannot be verified`);
}

function encodeInflated(
  key: FileKey,
  bytes: Buffer,
  known: HistoryEntry | undefined,
  compressedBlob?: Buffer,
): EncodedRevision {
  const own = known && readBlob(bytes, key, 'own');
  const hasHistory = own && haveSameParents(own.entry, known);
  const blob = hasHistory ? own : readBlob(bytes, key, 'all');
  const { raw, textOffset } = blob;
  const text = raw.bytes;
  const reused =
    compressedBlob && textOffset !== undefined
      ? sliceZlib(compressedBlob, bytes, textOffset, textOffset + text.length)
      : undefined;
  if (reused && bytes.length - text.length > LARGEST_HARMLESS_ANCESTRY) setFastestLevel(reused);
  return encodeRevision(key, raw, hasHistory ? [] : blobHistory(blob, key), reused);
}

/** `compressed` is the raw text as a zlib stream, if the caller has one. */
export function encodeRevision(
  { path, node }: FileKey,
  raw: RawText,
  history: readonly HistorySection[],
  compressed = deflate(raw.bytes, FASTEST_LEVEL),
): EncodedRevision {
  return {
    raw,
    dataEntry: encodeDataEntry({ path, node, base: NULL_NODE, compressed, size: raw.bytes.length, flags: raw.flags }),
    historySections: history.map(encodeSection),
  };
}
