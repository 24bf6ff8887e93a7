/** Packs the loose blobs that stock hg fetched. A worker takes all the blobs of a file, and reads each of them once. */
import {
  CENSORED_FLAG,
  concatTransferable,
  type FileKey,
  ignoringError,
  type Node,
  type RepoPath,
  type Task,
} from '@shoal/core';
import { encodeSection, type HistoryEntry } from '@shoal/pack';
import { type Blob, blobHistory, haveSameParents } from '../format/blob.ts';
import { ifReachable } from '../layout/reachable.ts';
import type { CachedRevision, FileCache } from '../store/file-cache.ts';
import { type CacheHandle, threadCache } from '../store/thread-cache.ts';
import { type PlannedRevision, planChains } from './chains.ts';
import { type EncodedBatch, EntryEncoder } from './encode.ts';

/** These bound a task's memory. Blobs beyond the first limit are read twice, and those beyond the second are deferred. */
const MAX_HELD_BYTES = 32 << 20;
const MAX_ENCODED_BYTES = 32 << 20;

export interface LooseFolder {
  readonly path: RepoPath;
  /** Whether its chains depend on more than its own blobs, as when a pack has other revisions of the file. */
  readonly isDeferred: boolean;
}

export interface BlobBatch {
  readonly handle: CacheHandle;
  readonly files: readonly LooseFolder[];
  readonly maxChainLength: number;
  /** Whether the chain of a renamed file could go on to revisions under an older name. */
  readonly defersCopies: boolean;
}

export interface PackedBlobs extends EncodedBatch {
  /** The history of the intact blobs, deferred or not, as encoded sections. */
  readonly sections: Uint8Array;
  readonly censored: readonly Node[];
  /** The files of the blobs that are in `entries`. */
  readonly packed: readonly string[];
  /** The blobs that are left to be planned together with the revisions in packs. */
  readonly deferred: readonly FileKey[];
}

export const PACK_BLOBS: Task<BlobBatch, PackedBlobs> = {
  name: 'pack-blobs',
  run({ handle, files, maxChainLength, defersCopies }) {
    const cache = threadCache(handle);
    const encoder = new EntryEncoder();
    const sections: Buffer[] = [];
    const censored: Node[] = [];
    const packed: string[] = [];
    const deferred: FileKey[] = [];
    for (const { path, isDeferred } of files) {
      const blobs = new BlobsOfFile(cache, path);
      const mustWait = isDeferred || (defersCopies && blobs.history.size > 1);
      const done = mustWait ? [] : encodeBlobs(blobs, encoder, maxChainLength);
      for (const node of done) {
        packed.push(cache.loose.fileOf({ path, node }));
        blobs.unpacked.delete(node);
      }
      for (const node of blobs.unpacked) {
        deferred.push({ path, node });
        if (blobs.isTombstone(node)) censored.push(node);
      }
      for (const [path, known] of blobs.history) sections.push(encodeSection({ path, entries: [...known.values()] }));
    }
    const { suspects } = cache;
    return { ...encoder.finish(), sections: concatTransferable(sections), censored, packed, deferred, suspects };
  },
  transferList: ({ entries, sections }) => [entries, sections],
};

/** Returns the nodes that it encoded. */
function encodeBlobs(blobs: BlobsOfFile, encoder: EntryEncoder, maxChainLength: number): Node[] {
  const plan: PlannedRevision[] = [
    ...planChains([blobs.path], {
      historyOf: (path) => [...(blobs.history.get(path)?.values() ?? [])],
      storedSize: ({ node }) => (blobs.unpacked.has(node) ? 0 : undefined),
      isGoneFromTip: () => false,
      maxChainLength,
    }),
  ];
  const lastUsers = new Map(plan.map((planned) => [planned.base?.node, planned]));
  const bases = new Map<Node | undefined, CachedRevision>();
  const done: Node[] = [];
  for (const planned of plan) {
    if (encoder.size > MAX_ENCODED_BYTES) break;
    const blob = blobs.take(planned.node);
    // A large blob is deferred too, and stays on disk.
    const raw = blob?.parts ? undefined : blob?.raw;
    // Flagged blobs are deferred: a tombstone must also replace its text in the packs, and an LFS pointer must not take
    // the place of an identical file that is the base of a delta.
    if (raw?.flags === 0) {
      const revision = { raw, entry: undefined };
      encoder.add(planned, revision, bases.get(planned.base?.node));
      if (lastUsers.has(planned.node)) bases.set(planned.node, revision);
      done.push(planned.node);
    }
    if (lastUsers.get(planned.base?.node) === planned) bases.delete(planned.base?.node);
  }
  return done;
}

/** Each blob repeats its whole ancestry, so a file's history is known once a few of its blobs have been read. */
class BlobsOfFile {
  /** By path, since it follows copies. */
  readonly history = new Map<RepoPath, Map<Node, HistoryEntry>>();
  /** The blobs that are not yet packed, less those that were found to be unreadable. */
  readonly unpacked: Set<Node>;
  private readonly held = new Map<Node, Blob>();

  constructor(
    private readonly cache: FileCache,
    readonly path: RepoPath,
  ) {
    const nodes = cache.loose.nodesOf(path);
    this.unpacked = new Set(nodes);
    let heldBytes = 0;
    for (const node of nodes) {
      const blob = this.history.get(path)?.has(node) ? undefined : this.read(node, 'all');
      if (!blob) continue;
      for (const section of blobHistory(blob, { path, node })) {
        const known = this.history.get(section.path) ?? new Map<Node, HistoryEntry>();
        for (const entry of section.entries) if (!known.has(entry.node)) known.set(entry.node, entry);
        this.history.set(section.path, known);
      }
      if (blob.parts) continue;
      if (heldBytes < MAX_HELD_BYTES) this.held.set(node, blob);
      heldBytes += blob.raw.bytes.length;
    }
  }

  /** The verified blob, which is no longer held after this. */
  take(node: Node): Blob | undefined {
    const blob = this.held.get(node) ?? this.read(node, 'own');
    this.held.delete(node);
    const known = this.history.get(this.path);
    const listed = known?.get(node);
    // No hash covers what a blob says of its ancestors, but one covers what it says of itself.
    if (blob && listed && !haveSameParents(listed, blob.entry)) known?.set(node, blob.entry);
    return blob;
  }

  isTombstone(node: Node): boolean {
    const flags =
      this.held.get(node)?.raw.flags ?? ifReachable(() => this.cache.loose.flags({ path: this.path, node }));
    return ((flags ?? 0) & CENSORED_FLAG) !== 0;
  }

  private read(node: Node, ancestry: 'all' | 'own'): Blob | undefined {
    // A blob with an unknown flag stays loose for the program that fetched it.
    const blob = ignoringError('unsupported', () => this.cache.readLoose({ path: this.path, node }, ancestry));
    if (!blob) this.unpacked.delete(node);
    return blob;
  }
}
