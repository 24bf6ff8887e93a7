import { join } from 'node:path';
import { type FileCache, LargeText, LooseBlobs, traceHistory } from '@shoal/cache';
import type { Config } from '@shoal/config';
import {
  CENSORED_FLAG,
  describeKey,
  encodeTombstone,
  type FileKey,
  type FlagProcessor,
  type FlagRegistry,
  fileKeyId,
  hashRevision,
  isShoalError,
  LFS_FLAG,
  type Node,
  NULL_NODE,
  piecesOfAll,
  type RawText,
  type RepoLayout,
  type RepoPath,
  ShoalError,
} from '@shoal/core';
import { type LfsPointer, ObjectStore, parsePointer } from '@shoal/lfs';
import { createMatcher, type Matcher } from '@shoal/match';
import type { HistoryEntry } from '@shoal/pack';
import type { Store } from '@shoal/revlog';
import { cacheLocation, shallowPatterns, userCacheOf } from './cache-location.ts';
import { openCache } from './open-cache.ts';
import { openProcessors } from './processors.ts';
import { secondParentCandidates } from './second-parent.ts';

interface OwningRepo {
  readonly root: string;
  readonly layout: RepoLayout;
  readonly config: Config;
  readonly isShallow: boolean;
  readonly store: Store;
  readonly resources: { readonly processors: ReadonlyMap<number, FlagProcessor> };
  readonly warn: (text: string) => void;
}

/** A revision as it is stored. */
export interface StoredRevision extends FileKey {
  readonly raw: RawText;
  /**
   * The parents that its node hashes. `undefined` for a revision without flags, whose hash was checked when it was
   * read.
   */
  readonly parents: readonly [Node, Node] | undefined;
}

/** `undefined` unless the raw text is an LFS pointer and nothing more. */
export function pointerOf(revision: FileKey & { readonly raw: RawText }): LfsPointer | undefined {
  return revision.raw.flags === LFS_FLAG ? parsePointer(revision.raw.bytes, revision) : undefined;
}

/**
 * The file revisions that a clone can read without the network: those in the shared cache, its own unpushed ones, and
 * the filelogs of files that are not shallow.
 */
export class FileRevisions implements Disposable {
  /** Unpushed revisions. They live in the clone's store, out of the reach of any gc. */
  readonly local: LooseBlobs;
  /**
   * The `fileKeyId`s of revisions that the server reported as censored. They come without history, so they cannot be
   * cached.
   */
  readonly censored = new Set<string>();
  /**
   * Keys known to be available, since the steps of an operation ask about the same objects. If one vanishes from the
   * cache later, reading it fetches it again.
   */
  private readonly found = new WeakSet<FileKey>();
  private openCache: FileCache | undefined;
  private objectStore: ObjectStore | undefined;
  private registry: FlagRegistry | undefined;
  private shallowMatcher: Matcher | undefined;

  constructor(private readonly clone: OwningRepo) {
    this.local = new LooseBlobs(join(clone.layout.store, 'data'), 'clone', (key, linknode) =>
      secondParentCandidates(clone.store, key, linknode),
    );
  }

  get cache(): FileCache {
    const { config, layout, warn } = this.clone;
    this.openCache ??= openCache(
      { ...cacheLocation(config), fallbackFolder: join(layout.sharedShoal, 'packs-1') },
      config,
      warn,
    );
    return this.openCache;
  }

  get objects(): ObjectStore {
    this.objectStore ??= new ObjectStore(this.clone.layout, userCacheOf(this.clone.config));
    return this.objectStore;
  }

  /** A library user may register further processors here. */
  get processors(): FlagRegistry {
    const { root, config, resources } = this.clone;
    this.registry ??= openProcessors(root, config, this.objects, resources.processors);
    return this.registry;
  }

  /** Whether `path` has no filelog here. */
  isShallow(path: RepoPath): boolean {
    const { root, config, isShallow } = this.clone;
    if (!isShallow) return false;
    this.shallowMatcher ??= createMatcher({ root, cwd: root, ...shallowPatterns(config) });
    return this.shallowMatcher.matches(path);
  }

  /** Whether the clone itself holds `key`, so that the cache plays no part. */
  isOwn(key: FileKey): boolean {
    return !this.isShallow(key.path) || this.local.has(key);
  }

  /** Those of `keys` that must be fetched, each once. */
  missing<Key extends FileKey>(keys: Iterable<Key>): Key[] {
    const missing = new Map<string, Key>();
    for (const key of keys) {
      if (this.found.has(key)) continue;
      if (this.isOwn(key) || this.cache.has(key) || this.isCensored(key)) this.found.add(key);
      else missing.set(fileKeyId(key), key);
    }
    return [...missing.values()];
  }

  /**
   * The text after its flag processors, checked against its node. `undefined` if it, or its LFS object, must be
   * fetched.
   */
  read(key: FileKey): Buffer | undefined {
    const revision = this.readStored(key);
    try {
      return revision && this.applyFlagProcessors(revision);
    } catch (error) {
      if (revision?.raw.flags === LFS_FLAG && isShoalError(error, 'not-found')) return undefined;
      throw error;
    }
  }

  /** `undefined` if it must be fetched. */
  readStored(key: FileKey): StoredRevision | undefined {
    const { path, node } = key;
    if (!this.isShallow(path)) {
      const filelog = this.clone.store.filelog(path);
      const rev = filelog.rev(node);
      const raw = filelog.raw(rev);
      return { path, node, raw, parents: raw.flags === 0 ? undefined : filelog.parentNodes(rev) };
    }
    if (this.isCensored(key))
      return { path, node, raw: { flags: CENSORED_FLAG, bytes: encodeTombstone('') }, parents: [NULL_NODE, NULL_NODE] };
    const own = this.local.read(key);
    // The copy loads a large text now, while its blob is sure to be there.
    const raw = own ? { ...own.raw } : this.cache.readRevision(key)?.raw;
    if (!raw?.flags) return raw && { path, node, raw, parents: undefined };
    const entry = own?.entry ?? this.cache.historyEntry(key);
    return entry && { path, node, raw, parents: [entry.copyFrom ? NULL_NODE : entry.p1, entry.p2] };
  }

  /** The text of `key` if it is here, is large and can be streamed. */
  openLarge({ path, node }: FileKey): LargeText | undefined {
    const key = { path, node };
    if (!this.isShallow(path)) return this.openLargeInFilelog(key);
    if (this.isCensored(key)) return undefined;
    if (!this.local.has(key)) return this.cache.openLarge(key);
    const own = this.local.hasLarge(key) ? this.local.read(key) : undefined;
    const parts = own?.parts;
    return parts && new LargeText(key, [own.entry], { read: () => piecesOfAll(parts) });
  }

  openLargeInFilelog({ path, node }: FileKey): LargeText | undefined {
    const filelog = this.clone.store.filelog(path);
    const rev = filelog.rev(node);
    const large = filelog.openLarge?.(rev);
    if (!large) return undefined;
    const [p1, p2] = filelog.parentNodes(rev);
    return new LargeText({ path, node }, [{ node, p1, p2, linknode: NULL_NODE, copyFrom: undefined }], large);
  }

  applyFlagProcessors(revision: StoredRevision): Buffer {
    const { raw, parents, node } = revision;
    if (!parents) return raw.bytes;
    const { bytes, isHashed } = this.processors.read(raw, revision);
    const hashed = isHashed ? bytes : this.processors.checkRaw(raw, revision) ? raw.bytes : undefined;
    if (hashed && hashRevision(...parents, hashed) !== node)
      throw new ShoalError('corrupt', `integrity check failed on ${describeKey(revision)}`);
    return bytes;
  }

  /** Those of `keys` that are available and have flags, such as LFS pointers and tombstones. No other text is read. */
  flaggedRevisions(keys: Iterable<FileKey>): StoredRevision[] {
    const flagsOf = (key: FileKey): number => {
      if (this.isCensored(key)) return CENSORED_FLAG;
      if (this.isShallow(key.path)) return this.local.flags(key) ?? this.cache.peekFlags(key);
      const filelog = this.clone.store.filelog(key.path);
      return filelog.flags(filelog.rev(key.node));
    };
    return [...keys].flatMap((key) => (flagsOf(key) !== 0 && this.readStored(key)) || []);
  }

  /** `key` and then its ancestors, as far as they are known here or in `pending`. */
  ancestry(key: FileKey, pending: ReadonlyMap<string, HistoryEntry>): HistoryEntry[] {
    const fromBlobs = new Map<Node, HistoryEntry>();
    const packed = new Map<RepoPath, ReadonlyMap<Node, HistoryEntry>>();
    // One read of a file's sections costs far less than a look-up for each revision.
    const packedEntry = ({ path, node }: FileKey): HistoryEntry | undefined => {
      if (!packed.has(path)) packed.set(path, new Map(this.cache.historyOf(path).map((entry) => [entry.node, entry])));
      return packed.get(path)?.get(node);
    };
    const lookUp = (ancestor: FileKey): HistoryEntry | undefined => {
      const known = pending.get(fileKeyId(ancestor)) ?? fromBlobs.get(ancestor.node);
      // A copy may have been stored without its second parent, and a descendant's blob repeats that entry. Only the
      // copy's own blob can be hashed to find the lost parent.
      const mayLackParent =
        known?.copyFrom !== undefined && known.p2 === NULL_NODE && !pending.has(fileKeyId(ancestor));
      if (known && !mayLackParent) return known;
      const blob = known
        ? this.local.readIfIntact(ancestor)
        : (this.local.read(ancestor) ?? (packedEntry(ancestor) ? undefined : this.cache.readLoose(ancestor)));
      for (const [node, entry] of blob?.ancestors ?? []) fromBlobs.set(node, entry);
      return blob?.entry ?? known ?? packedEntry(ancestor) ?? this.cache.historyEntry(ancestor);
    };
    return traceHistory([key], lookUp).flatMap((section) => section.entries);
  }

  [Symbol.dispose](): void {
    this.openCache?.[Symbol.dispose]();
  }

  private isCensored(key: FileKey): boolean {
    return this.censored.size > 0 && this.censored.has(fileKeyId(key));
  }
}
