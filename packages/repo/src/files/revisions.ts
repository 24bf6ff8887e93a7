import { join } from 'node:path';
import { type CacheLocation, type FileCache, LooseBlobs, traceHistory } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type FileKey, fileKeyId, groupId, type Node, type RepoPath, ShoalError } from '@shoal/core';
import { createMatcher, type Matcher } from '@shoal/match';
import type { HistoryEntry } from '@shoal/pack';
import type { Store } from '@shoal/revlog';
import type { ShallowPatterns } from '@shoal/wire';
import { openCache } from '../maintenance/open-cache.ts';

interface Clone {
  readonly root: string;
  readonly hgFolder: string;
  readonly config: Config;
  readonly isShallow: boolean;
  readonly store: Store;
  readonly warn: (text: string) => void;
}

export function cacheLocation(config: Config): CacheLocation {
  const name = config.get('remotefilelog.cachegroup');
  const group = name ? groupId(name) : undefined;
  if (name && group === undefined) throw new ShoalError('input', `remotefilelog.cachegroup names no group: '${name}'`);
  return { root: config.get('remotefilelog.cachepath'), reponame: config.get('remotefilelog.reponame') ?? '', group };
}

export function shallowPatterns(config: Config): ShallowPatterns {
  return { include: config.get('remotefilelog.includepattern'), exclude: config.get('remotefilelog.excludepattern') };
}

/**
 * The file revisions that a clone can read without the network: those in the shared cache, its own unpushed ones, and
 * the filelogs of files that are not shallow.
 */
export class FileRevisions implements Disposable {
  /** Unpushed revisions. They live in the clone's store, out of the reach of any gc. */
  readonly local: LooseBlobs;
  private openCache: FileCache | undefined;
  private shallowMatcher: Matcher | undefined;

  constructor(private readonly clone: Clone) {
    this.local = new LooseBlobs(join(clone.hgFolder, 'store', 'data'), 'clone');
  }

  get cache(): FileCache {
    this.openCache ??= openCache(cacheLocation(this.clone.config), this.clone.config, this.clone.warn);
    return this.openCache;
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
  missing(keys: Iterable<FileKey>): FileKey[] {
    const missing = new Map<string, FileKey>();
    for (const key of keys) if (!this.isOwn(key) && !this.cache.has(key)) missing.set(fileKeyId(key), key);
    return [...missing.values()];
  }

  /** The stored text, checked against its node. `undefined` if it must be fetched. */
  read(key: FileKey): Buffer | undefined {
    if (this.isShallow(key.path)) return this.local.read(key)?.text ?? this.cache.read(key);
    const filelog = this.clone.store.filelog(key.path);
    return filelog.text(filelog.rev(key.node));
  }

  /** `key` and then its ancestors, as far as they are known here or in `pending`. */
  ancestry(key: FileKey, pending: ReadonlyMap<string, HistoryEntry>): HistoryEntry[] {
    const fromBlobs = new Map<Node, HistoryEntry>();
    const lookUp = (ancestor: FileKey): HistoryEntry | undefined => {
      const known = pending.get(fileKeyId(ancestor)) ?? fromBlobs.get(ancestor.node);
      if (known) return known;
      const blob = this.local.read(ancestor) ?? this.cache.readLoose(ancestor);
      for (const [node, entry] of blob?.ancestors ?? []) fromBlobs.set(node, entry);
      return blob?.entry ?? this.cache.historyEntry(ancestor);
    };
    return traceHistory(key, lookUp).flatMap((section) => section.entries);
  }

  [Symbol.dispose](): void {
    this.openCache?.[Symbol.dispose]();
  }
}
