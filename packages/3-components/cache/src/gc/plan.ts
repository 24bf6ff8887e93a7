/** Decides what a gc removes from one cache. It changes nothing. */
import fs from 'node:fs';
import { type Context, checkpoint, type FileKey, ifExists, ignoringError, type Node } from '@shoal/core';
import { DATA_INDEX_ENTRY_SIZE, DATAPACK, DataPack, PACK_KINDS } from '@shoal/pack';
import { packFolder } from '../layout/location.ts';
import { abandonedFiles, CORRUPT_SUFFIX, listPacks, type PackInfo, setAsideFiles } from '../layout/pack-folder.ts';
import type { FileCache } from '../store/file-cache.ts';

/** As in hg, a loose blob that no clone needs is kept for a day after it was last read. */
const BLOB_GRACE_MS = 24 * 3600_000;
/** Evicting goes this far below the limit, so that the next fetch does not call for another gc. */
const EVICTION_TARGET = 0.9;
const FILES_BETWEEN_CHECKPOINTS = 1024;

export interface GcPolicy {
  /** By node, as datapacks are. `undefined` if some clone's needs are unknown, and so everything is kept. */
  readonly needed: ReadonlySet<Node> | undefined;
  readonly limit: number;
  /** Packed revisions that were committed before this time go, unless needed. Without it, they stay while there is room. */
  readonly expiryMs: number | undefined;
  /** When a changeset was committed, if any clone has it. */
  readonly committedMs: (changeset: Node) => number | undefined;
  /** They share the limit with the packs. */
  readonly objects?: readonly LargeObject[];
}

/** An LFS object. */
export interface LargeObject {
  /** All its names. The space comes back only when the last one goes. */
  readonly files: readonly string[];
  readonly size: number;
  readonly lastUsedMs: number;
  readonly isNeeded: boolean;
}

export interface DoomedFile {
  readonly file: string;
  readonly size: number;
}

export interface PackTrim {
  readonly cache: FileCache;
  readonly pack: PackInfo;
  readonly revisions: number;
  /** Those that go. If that is all of them, the pack is simply removed. */
  readonly dropped: Set<Node>;
  /** An estimate, unless the whole pack goes. */
  bytes: number;
}

export interface GcPlan {
  size: number;
  fileCount: number;
  /** Temporary files that were abandoned, and packs that were set aside. */
  readonly litter: DoomedFile[];
  readonly blobs: DoomedFile[];
  readonly objects: DoomedFile[];
  readonly trims: PackTrim[];
  /** What all of this frees. */
  bytes: number;
}

/** Something that may go if the cache is over its limit. */
interface Candidate {
  readonly lastUsedMs: number;
  /** Dooms up to about `excess` bytes of it, and returns how many. */
  readonly evict: (excess: number) => number;
}

/** `caches` are the folders of one cache root, one for each repository name. They share its limit. */
export async function planGc(caches: readonly FileCache[], policy: GcPolicy, context: Context): Promise<GcPlan> {
  const plan: GcPlan = { size: 0, fileCount: 0, litter: [], blobs: [], objects: [], trims: [], bytes: 0 };
  const candidates: Candidate[] = [];
  const count = (size: number, files = 1): void => {
    plan.size += size;
    plan.fileCount += files;
  };
  const doom = (list: DoomedFile[], file: string, size: number): number => {
    list.push({ file, size });
    plan.bytes += size;
    return size;
  };

  for (const cache of caches) {
    const folder = packFolder(cache.location);
    for (const file of [...abandonedFiles(folder), ...setAsideFiles(folder)]) {
      count(doom(plan.litter, file, fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0));
    }
    for (const { file, node } of cache.loose.files()) {
      const { size = 0, atimeMs = 0, mtimeMs = 0 } = fs.statSync(file, { throwIfNoEntry: false }) ?? {};
      const lastUsedMs = Math.max(atimeMs, mtimeMs);
      count(size);
      if (plan.fileCount % FILES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
      if (node && (policy.needed?.has(node) ?? true)) continue;
      if (file.endsWith(CORRUPT_SUFFIX) || Date.now() - lastUsedMs > BLOB_GRACE_MS) doom(plan.blobs, file, size);
      else if (node) candidates.push({ lastUsedMs, evict: () => doom(plan.blobs, file, size) });
    }
    for (const kind of PACK_KINDS)
      for (const { size, indexSize } of listPacks(folder, kind)) count(size + indexSize, 2);
    for (const pack of policy.needed ? listPacks(folder, DATAPACK) : []) {
      const trimmer = new Trimmer(cache, pack, policy, plan.trims);
      if (policy.expiryMs !== undefined) plan.bytes += trimmer.drop(Infinity, policy.expiryMs);
      const evict = (excess: number): number => {
        const bytes = trimmer.drop(excess, Infinity);
        plan.bytes += bytes;
        return bytes;
      };
      candidates.push({ lastUsedMs: pack.lastUsedMs, evict });
      await checkpoint(context.signal);
    }
  }

  for (const { files, size, lastUsedMs, isNeeded } of policy.objects ?? []) {
    count(size, files.length);
    const evict = () =>
      files.reduce((bytes, file, index) => bytes + doom(plan.objects, file, index === 0 ? size : 0), 0);
    if (isNeeded) continue;
    if (lastUsedMs < (policy.expiryMs ?? 0)) evict();
    else candidates.push({ lastUsedMs, evict });
  }

  let excess = plan.size - plan.bytes > policy.limit ? plan.size - plan.bytes - policy.limit * EVICTION_TARGET : 0;
  for (const candidate of candidates.sort((a, b) => a.lastUsedMs - b.lastUsedMs)) {
    if (excess <= 0) break;
    excess -= candidate.evict(excess);
    await checkpoint(context.signal);
  }
  return plan;
}

/** Chooses revisions of one pack that no clone needs, oldest first. */
class Trimmer {
  private trim: PackTrim | undefined;

  constructor(
    private readonly cache: FileCache,
    private readonly pack: PackInfo,
    private readonly policy: GcPolicy,
    private readonly trims: PackTrim[],
  ) {}

  /** Dooms revisions from before `beforeMs` until they make up `wanted` bytes, and returns how many bytes that frees. */
  drop(wanted: number, beforeMs: number): number {
    const { cache, pack, policy } = this;
    using reader = ifExists(() => ignoringError('corrupt', () => new DataPack(pack.stem)));
    if (!reader) return 0;
    const trim = this.trim ?? { cache, pack, revisions: reader.count, dropped: new Set<Node>(), bytes: 0 };
    const before = trim.bytes;
    const unneeded: { node: Node; size: number; timeMs: number }[] = [];
    for (const { value, size } of reader.scan({ stopAtDamage: true })) {
      if (policy.needed?.has(value.node) || trim.dropped.has(value.node)) continue;
      unneeded.push({ node: value.node, size, timeMs: committedMs(cache, value, policy) ?? pack.lastUsedMs });
    }
    for (const { node, size, timeMs } of unneeded.sort((a, b) => a.timeMs - b.timeMs)) {
      if (timeMs >= beforeMs || trim.bytes - before >= wanted) break;
      trim.dropped.add(node);
      trim.bytes += size + DATA_INDEX_ENTRY_SIZE;
    }
    if (trim.dropped.size === trim.revisions) trim.bytes = pack.size + pack.indexSize;
    if (!this.trim && trim.dropped.size > 0) {
      this.trim = trim;
      this.trims.push(trim);
    }
    return trim.bytes - before;
  }
}

/** When the changeset that brought a revision was committed. */
export function committedMs(cache: FileCache, key: FileKey, policy: Pick<GcPolicy, 'committedMs'>): number | undefined {
  const entry = cache.historyEntry(key);
  return entry && policy.committedMs(entry.linknode);
}
