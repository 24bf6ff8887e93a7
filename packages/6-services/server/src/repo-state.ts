import { RecordCache } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { recordCacheOf } from '@shoal/maintenance';
import { Repo, type Resources } from '@shoal/repo';

/** Newly built records are held this long before they are written, so that several share one pack. */
const FLUSH_DELAY_MS = 1000;

/**
 * What the server keeps about one repository between requests. Each request opens its own `Repo`, and so sees what
 * others have written.
 */
export class RepoState implements Disposable {
  /** How many records this process has had to build. */
  built = 0;
  private cache: RecordCache | undefined;
  private flushing: { readonly timer: NodeJS.Timeout; readonly flush: () => void } | undefined;

  /** `config` does not include the repository's own hgrc. */
  constructor(
    readonly root: string,
    private readonly config: Config,
    private readonly resources: Resources,
  ) {}

  open(): Repo {
    const repo = new Repo(this.root, this.config.withRepository(this.root), this.resources);
    if (repo.config.raw('experimental', 'extra-filter-revs'))
      throw new ShoalError('unsupported', 'cannot serve a repository with experimental.extra-filter-revs', {
        hint: 'serve it with hg',
      });
    return repo;
  }

  /** The record cache of the current epoch. Censoring changes the epoch, and the old cache is then closed. */
  records(repo: Repo): RecordCache {
    const folder = recordCacheOf(repo);
    if (this.cache?.folder !== folder) {
      this.cache?.[Symbol.dispose]();
      this.cache = new RecordCache(folder);
    }
    return this.cache;
  }

  flushSoon(repo: Repo): void {
    clearTimeout(this.flushing?.timer);
    const flush = () => this.records(repo).flush();
    this.flushing = { flush, timer: setTimeout(flush, FLUSH_DELAY_MS).unref() };
  }

  [Symbol.dispose](): void {
    clearTimeout(this.flushing?.timer);
    this.flushing?.flush();
    this.cache?.[Symbol.dispose]();
  }
}
