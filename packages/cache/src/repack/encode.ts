import {
  concatMovable,
  deflate,
  type FileKey,
  isShoalError,
  type Node,
  NULL_NODE,
  type Task,
  wasCompressedInHaste,
} from '@shoal/core';
import { makeDelta } from '@shoal/delta';
import { type DataEntry, encodeDataEntry } from '@shoal/pack';
import type { CachedRevision, FileCache, Suspect } from '../cache.ts';
import { type CacheHandle, threadCache } from '../thread-cache.ts';
import type { PlannedRevision } from './chains.ts';

/** Within 2% of zlib's default in size on source code, at two thirds of its time. */
const LEVEL = 5;
/** A delta nearly as long as its text saves nothing and slows every read. */
const LARGEST_USEFUL_DELTA = 0.9;

export interface EncodedBatch {
  readonly entries: Uint8Array;
  /** The offsets in `entries` at which a new pack could start without cutting a delta from its base. */
  readonly cuts: readonly number[];
  readonly suspects: ReadonlyMap<string, Suspect>;
}

/** Reads and verifies revisions, and encodes each against its planned base. */
export const ENCODE: Task<{ handle: CacheHandle; revisions: readonly PlannedRevision[] }, EncodedBatch> = {
  name: 'encode-revisions',
  run({ handle, revisions }) {
    const cache = threadCache(handle);
    let previous: { readonly node: Node; readonly text: Buffer } | undefined;
    const entries: Buffer[] = [];
    const cuts: number[] = [];
    let size = 0;
    for (const planned of revisions) {
      const revision = readIfSupported(cache, planned);
      if (!revision) continue;
      const { base } = planned;
      const baseText = base && (previous?.node === base.node ? previous.text : readIfSupported(cache, base)?.text);
      previous = { node: planned.node, text: revision.text };
      const stored = encode(revision, base && baseText && { node: base.node, text: baseText });
      const entry = encodeDataEntry({
        path: planned.path,
        node: planned.node,
        size: revision.text.length,
        flags: 0,
        ...stored,
      });
      if (planned.isWaist && stored.base === NULL_NODE) cuts.push(size);
      entries.push(entry);
      size += entry.length;
    }
    return { entries: concatMovable(entries), cuts, suspects: cache.suspects };
  },
  moved: ({ entries }) => [entries],
};

/** A flagged revision that hg cached cannot be verified, so it is left for hg to fetch again. */
function readIfSupported(cache: FileCache, key: FileKey): CachedRevision | undefined {
  try {
    return cache.readRevision(key);
  } catch (error) {
    if (isShoalError(error, 'unsupported')) return undefined;
    throw error;
  }
}

function encode(
  { text, entry }: CachedRevision,
  base: { readonly node: Node; readonly text: Buffer } | undefined,
): Pick<DataEntry, 'base' | 'compressed'> {
  const reusable = entry && !wasCompressedInHaste(entry.compressed) ? entry : undefined;
  if (base) {
    if (reusable?.base === base.node) return { base: base.node, compressed: reusable.compressed };
    const delta = makeDelta(base.text, text);
    if (delta.length < text.length * LARGEST_USEFUL_DELTA)
      return { base: base.node, compressed: deflate(delta, LEVEL) };
  }
  return { base: NULL_NODE, compressed: reusable?.base === NULL_NODE ? reusable.compressed : deflate(text, LEVEL) };
}
