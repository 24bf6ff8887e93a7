import {
  concatTransferable,
  deflateForPack,
  describeKey,
  type FileKey,
  hasFastestLevel,
  ignoringError,
  inflate,
  type Node,
  NULL_NODE,
  ShoalError,
  type Task,
} from '@shoal/core';
import { applyDelta, makeCompactDelta } from '@shoal/delta';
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
    const encoder = new EntryEncoder();
    let previous: { readonly node: Node; readonly revision: CachedRevision } | undefined;
    for (const planned of revisions) {
      const base = planned.base && (previous?.node === planned.base.node ? previous.revision : read(planned.base));
      // The entry is likely to be a delta against this base already.
      if (planned.base && base?.raw.flags === 0) cache.keepAsBase(planned.base.node, base.raw.bytes);
      const revision = read(planned);
      if (!revision) continue;
      encoder.add(planned, revision, planned.base && censored.has(planned.base.node) ? undefined : base);
      previous = { node: planned.node, revision };
    }
    return { ...encoder.finish(), suspects: cache.suspects };
  },
  transferList: ({ entries }) => [entries],
};

/**
 * Turns verified revisions into a run of pack entries. An entry is either copied from the one that gave the verified
 * text, or is decoded again here and compared with that text. So a pack that holds these bytes holds these revisions.
 */
export class EntryEncoder {
  size = 0;
  private readonly entries: Buffer[] = [];
  private readonly cuts: number[] = [];

  /** `base` is the planned base, unless that could not be read. */
  add(planned: PlannedRevision, revision: CachedRevision, base: CachedRevision | undefined): void {
    const { path, node } = planned;
    const { bytes, flags } = revision.raw;
    // A flagged revision is never a delta or a base, because elsewhere the same node may have different stored bytes.
    const usable = planned.base && base?.raw.flags === 0 && flags === 0;
    const stored = encode(planned, revision, usable ? { node: planned.base.node, text: base.raw.bytes } : undefined);
    const entry = encodeDataEntry({
      path,
      node,
      size: bytes.length,
      flags,
      base: stored.base,
      compressed: stored.compressed,
    });
    if (planned.canStartPack && stored.base === NULL_NODE) this.cuts.push(this.size);
    this.entries.push(entry);
    this.size += entry.length;
  }

  finish(): Omit<EncodedBatch, 'suspects'> {
    return { entries: concatTransferable(this.entries), cuts: this.cuts };
  }
}

function encode(
  key: FileKey,
  { raw: { bytes: text }, entry }: CachedRevision,
  base: { readonly node: Node; readonly text: Buffer } | undefined,
): Pick<DataEntry, 'base' | 'compressed'> {
  const reusable = entry && !hasFastestLevel(entry.compressed) ? entry : undefined;
  if (base) {
    if (reusable?.base === base.node) return { base: base.node, compressed: reusable.compressed };
    const delta = makeCompactDelta(base.text, text);
    if (delta.length < text.length * LARGEST_USEFUL_DELTA) {
      requireSame(key, applyDelta(base.text, delta), text);
      return { base: base.node, compressed: compress(key, delta) };
    }
  }
  return { base: NULL_NODE, compressed: reusable?.base === NULL_NODE ? reusable.compressed : compress(key, text) };
}

function compress(key: FileKey, bytes: Buffer): Buffer {
  const compressed = deflateForPack(bytes);
  requireSame(key, inflate(compressed, 'a new pack entry', bytes.length), bytes);
  return compressed;
}

function requireSame(key: FileKey, decoded: Buffer, original: Buffer): void {
  if (decoded.equals(original)) return;
  throw new ShoalError('corrupt', `the new pack entry of ${describeKey(key)} does not decode to its text`, {
    hint: 'the old packs were kept',
  });
}
