import {
  deflate,
  describeKey,
  FASTEST_LEVEL,
  type FileKey,
  inflate,
  NULL_NODE,
  type RawText,
  sliceZlib,
} from '@shoal/core';
import { encodeDataEntry, encodeSection, type HistoryEntry } from '@shoal/pack';
import { blobHistory, readBlob } from './blob.ts';

/** One fetched revision, verified and ready for a `PackInstaller`. */
export interface EncodedRevision {
  readonly raw: RawText;
  readonly dataEntry: Buffer;
  readonly historySections: readonly Buffer[];
}

/**
 * Turns a blob as the server compressed it into pack entries. Throws if it is not the revision that `key` names. Where the
 * cache has a `known` history entry that agrees with the blob, its ancestry is there too, and none is packed again.
 */
export function encodeFetched(key: FileKey, compressedBlob: Buffer, known?: HistoryEntry): EncodedRevision {
  const bytes = inflate(compressedBlob, `blob of ${describeKey(key)}`);
  const own = known && readBlob(bytes, key, 'own');
  const hasHistory =
    own && own.entry.p1 === known.p1 && own.entry.p2 === known.p2 && own.entry.copyFrom === known.copyFrom;
  const blob = hasHistory ? own : readBlob(bytes, key, 'all');
  const { raw, textOffset } = blob;
  const text = raw.bytes;
  const reused =
    textOffset === undefined ? undefined : sliceZlib(compressedBlob, bytes, textOffset, textOffset + text.length);
  const compressed = reused ?? deflate(text, FASTEST_LEVEL);
  return {
    raw,
    dataEntry: encodeDataEntry({
      path: key.path,
      node: key.node,
      base: NULL_NODE,
      compressed,
      size: text.length,
      flags: raw.flags,
    }),
    historySections: hasHistory ? [] : blobHistory(blob, key).map(encodeSection),
  };
}
