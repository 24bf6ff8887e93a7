import {
  concatTransferable,
  deflate,
  type FileKey,
  hasFastestLevel,
  ignoringError,
  type Node,
  NULL_NODE,
  PACKED_LEVEL,
  type RawText,
  type Task,
} from '@shoal/core';
import { makeDelta } from '@shoal/delta';
import { type DataEntry, encodeDataEntry } from '@shoal/pack';
import type { CachedRevision, SuspectFile } from '../store/file-cache.ts';
import { type CacheHandle, threadCache } from '../store/thread-cache.ts';
import type { PlannedRevision } from './chains.ts';

/** A delta nearly as long as its text saves nothing and slows every read. */
const LARGEST_USEFUL_DELTA = 0.9;

interface Batch {
  readonly handle: CacheHandle;
  readonly revisions: readonly PlannedRevision[];
  /** Revisions that have a tombstone in some pack or blob. The tombstone is packed instead of their text. */
  readonly censored: ReadonlySet<Node>;
}

export interface EncodedBatch {
  readonly entries: Uint8Array;
  /** The offsets in `entries` at which a new pack could start without cutting a delta from its base. */
  readonly cuts: readonly number[];
  readonly suspects: ReadonlyMap<string, SuspectFile>;
}

/** Reads and verifies revisions, and encodes each against its planned base. */
export const ENCODE_REVISIONS: Task<Batch, EncodedBatch> = {
  name: 'encode-revisions',
  run({ handle, revisions, censored }) {
    const cache = threadCache(handle);
    // A blob with an unknown flag is not packed. It stays loose for the program that fetched it.
    const read = (key: FileKey) =>
      (censored.has(key.node) ? cache.readTombstone(key) : undefined) ??
      ignoringError('unsupported', () => cache.readRevision(key));
    let previous: { readonly node: Node; readonly raw: RawText } | undefined;
    const entries: Buffer[] = [];
    const cuts: number[] = [];
    let size = 0;
    for (const planned of revisions) {
      const revision = read(planned);
      if (!revision) continue;
      const { base } = planned;
      const { raw } = revision;
      const baseRaw = base && (previous?.node === base.node ? previous.raw : read(base)?.raw);
      previous = { node: planned.node, raw };
      // A flagged revision is never a delta or a base, because elsewhere the same node may have different stored bytes.
      const stored = encode(
        revision,
        base && baseRaw?.flags === 0 && raw.flags === 0 ? { node: base.node, text: baseRaw.bytes } : undefined,
      );
      const entry = encodeDataEntry({
        path: planned.path,
        node: planned.node,
        size: raw.bytes.length,
        flags: raw.flags,
        ...stored,
      });
      if (planned.canStartPack && stored.base === NULL_NODE) cuts.push(size);
      entries.push(entry);
      size += entry.length;
    }
    return { entries: concatTransferable(entries), cuts, suspects: cache.suspects };
  },
  transferList: ({ entries }) => [entries],
};

function encode(
  { raw: { bytes: text }, entry }: CachedRevision,
  base: { readonly node: Node; readonly text: Buffer } | undefined,
): Pick<DataEntry, 'base' | 'compressed'> {
  const reusable = entry && !hasFastestLevel(entry.compressed) ? entry : undefined;
  if (base) {
    if (reusable?.base === base.node) return { base: base.node, compressed: reusable.compressed };
    const delta = makeDelta(base.text, text);
    if (delta.length < text.length * LARGEST_USEFUL_DELTA)
      return { base: base.node, compressed: deflate(delta, PACKED_LEVEL) };
  }
  return {
    base: NULL_NODE,
    compressed: reusable?.base === NULL_NODE ? reusable.compressed : deflate(text, PACKED_LEVEL),
  };
}
