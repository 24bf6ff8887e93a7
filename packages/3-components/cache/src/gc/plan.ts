/** Decides what a gc removes from one cache root. It reads no file and no clock: `scan.ts` gathers its input. */
import type { Node } from '@shoal/core';
import { DATA_INDEX_ENTRY_SIZE } from '@shoal/pack';
import type { PackInfo } from '../layout/pack-folder.ts';

/** As in hg, a loose blob that no clone needs is kept for a day after it was last read. */
const BLOB_GRACE_MS = 24 * 3600_000;
/** Eviction frees space down to this share of the limit, so that the next fetch does not call for another gc. */
const EVICTION_TARGET = 0.9;

export interface GcPolicy {
  /** The nodes of the revisions that clones need. `undefined` if a clone could not be read, and so all are kept. */
  readonly needed: ReadonlySet<Node> | undefined;
  readonly limit: number;
  /** Unneeded packed revisions and LFS objects from before this time go. Without it, they stay while there is room. */
  readonly expiryMs: number | undefined;
  readonly nowMs: number;
}

export interface SizedFile {
  readonly file: string;
  readonly size: number;
}

export interface LooseBlobFile extends SizedFile {
  /** `undefined` for a file in the blobs' folder that is not named after a node. */
  readonly node: Node | undefined;
  readonly isCorrupt: boolean;
  readonly lastUsedMs: number;
}

export interface StoredLfsObject {
  /** All its hard links. The space comes back only when the last one is removed. */
  readonly files: readonly string[];
  readonly size: number;
  readonly lastUsedMs: number;
  readonly isNeeded: boolean;
}

/** Everything that counts towards the limit of one cache root, for all repository names. */
export interface CacheInventory {
  /** Abandoned temporary files, and packs that were set aside as damaged. */
  readonly leftovers: readonly SizedFile[];
  readonly blobs: readonly LooseBlobFile[];
  readonly dataPacks: readonly PackInfo[];
  readonly historyPacks: readonly PackInfo[];
  readonly objects: readonly StoredLfsObject[];
}

export interface PackedRevision {
  readonly node: Node;
  readonly size: number;
  /** When its changeset was committed, if a clone has that. It is not looked at for a needed revision. */
  readonly committedMs: number | undefined;
}

export interface PackContents {
  /** How many revisions the index lists. If the pack is damaged, `revisions` has fewer. */
  readonly count: number;
  readonly revisions: readonly PackedRevision[];
}

export interface PackTrim {
  readonly pack: PackInfo;
  /** How many revisions the pack has. */
  readonly revisions: number;
  /** The revisions to drop. If that is all of them, the pack is removed instead of rewritten. */
  readonly dropped: Set<Node>;
  /** The space that this frees, which is an estimate unless the whole pack is removed. */
  bytes: number;
}

export interface GcPlan {
  /** The size of the cache before the gc. */
  readonly size: number;
  readonly fileCount: number;
  readonly leftovers: readonly SizedFile[];
  readonly blobs: readonly SizedFile[];
  readonly objects: readonly SizedFile[];
  readonly trims: readonly PackTrim[];
  /** The space that all of this frees. */
  readonly bytes: number;
}

/** Yields each datapack whose contents it needs, and is resumed with them, or with `undefined` if that is unreadable. */
type Planning<Result> = Generator<PackInfo, Result, PackContents | undefined>;

/**
 * First removes what has expired. If the cache is still over its limit, it then evicts what no clone needs, least
 * recently used first. A cache may hold millions of revisions and most runs look at none of them, so the contents of a
 * pack are asked for only when its turn comes.
 */
export function* planGc(inventory: CacheInventory, policy: GcPolicy): Planning<GcPlan> {
  const removals = new Removals(policy);
  const evictable = yield* removeExpired(inventory, policy, removals);

  const { size, fileCount } = measure(inventory);
  const { leftovers } = inventory;
  const freed = () => totalSize(leftovers) + removals.bytes;
  let excess = size - freed() > policy.limit ? size - freed() - policy.limit * EVICTION_TARGET : 0;
  for (const item of evictable.sort((a, b) => a.lastUsedMs - b.lastUsedMs)) {
    if (excess <= 0) break;
    const before = removals.bytes;
    if ('stem' in item) removals.trimPack(item, yield item, { bytes: excess, beforeMs: Infinity });
    else if ('files' in item) removals.removeObject(item);
    else removals.removeBlob(item);
    excess -= removals.bytes - before;
  }
  const { blobs, objects, trims } = removals;
  return { size, fileCount, leftovers, blobs, objects, trims: [...trims.values()], bytes: freed() };
}

type Evictable = LooseBlobFile | PackInfo | StoredLfsObject;

/** Returns what may be evicted, in whole or in part, if the cache is over its limit. */
function* removeExpired(inventory: CacheInventory, policy: GcPolicy, removals: Removals): Planning<Evictable[]> {
  const { needed, expiryMs, nowMs } = policy;
  const evictable: Evictable[] = [];
  for (const blob of inventory.blobs) {
    if (blob.node && (needed?.has(blob.node) ?? true)) continue;
    if (blob.isCorrupt || nowMs - blob.lastUsedMs > BLOB_GRACE_MS) removals.removeBlob(blob);
    else if (blob.node) evictable.push(blob);
  }
  for (const pack of needed ? inventory.dataPacks : []) {
    if (expiryMs !== undefined) removals.trimPack(pack, yield pack, { bytes: Infinity, beforeMs: expiryMs });
    evictable.push(pack);
  }
  for (const object of inventory.objects) {
    if (object.isNeeded) continue;
    if (object.lastUsedMs < (expiryMs ?? 0)) removals.removeObject(object);
    else evictable.push(object);
  }
  return evictable;
}

function measure({ leftovers, blobs, dataPacks, historyPacks, objects }: CacheInventory) {
  const packs = [...dataPacks, ...historyPacks];
  const packBytes = packs.reduce((sum, { size, indexSize }) => sum + size + indexSize, 0);
  const objectFiles = objects.reduce((sum, { files }) => sum + files.length, 0);
  return {
    size: totalSize(leftovers) + totalSize(blobs) + packBytes + totalSize(objects),
    // Each pack has an index.
    fileCount: leftovers.length + blobs.length + 2 * packs.length + objectFiles,
  };
}

function totalSize(items: readonly { readonly size: number }[]): number {
  return items.reduce((sum, { size }) => sum + size, 0);
}

/** What the plan removes so far. */
class Removals {
  bytes = 0;
  readonly blobs: SizedFile[] = [];
  readonly objects: SizedFile[] = [];
  readonly trims = new Map<PackInfo, PackTrim>();

  constructor(private readonly policy: GcPolicy) {}

  removeBlob({ file, size }: LooseBlobFile): void {
    this.blobs.push({ file, size });
    this.bytes += size;
  }

  removeObject({ files, size }: StoredLfsObject): void {
    this.objects.push(...files.map((file, index) => ({ file, size: index === 0 ? size : 0 })));
    this.bytes += size;
  }

  /** Drops unneeded revisions from before `upTo.beforeMs`, oldest first, until that frees `upTo.bytes`. */
  trimPack(pack: PackInfo, contents: PackContents | undefined, upTo: { bytes: number; beforeMs: number }): void {
    if (!contents) return;
    const trim = this.trims.get(pack) ?? { pack, revisions: contents.count, dropped: new Set<Node>(), bytes: 0 };
    const before = trim.bytes;
    const timeOf = ({ committedMs }: PackedRevision) => committedMs ?? pack.lastUsedMs;
    const unneeded = contents.revisions.filter(({ node }) => !this.policy.needed?.has(node) && !trim.dropped.has(node));
    for (const revision of unneeded.sort((a, b) => timeOf(a) - timeOf(b))) {
      if (timeOf(revision) >= upTo.beforeMs || trim.bytes - before >= upTo.bytes) break;
      trim.dropped.add(revision.node);
      trim.bytes += revision.size + DATA_INDEX_ENTRY_SIZE;
    }
    if (trim.dropped.size === trim.revisions) trim.bytes = pack.size + pack.indexSize;
    if (trim.dropped.size > 0) this.trims.set(pack, trim);
    this.bytes += trim.bytes - before;
  }
}
