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
  /** How many it has built since it last had a second with none to build. */
  builtSincePause = 0;
  private cache: RecordCache | undefined;
  private flushing: { readonly timer: NodeJS.Timeout; readonly flush: () => void } | undefined;

  /** `config` does not include the repository's own hgrc. */
  constructor(
    readonly root: string,
    private readonly config: Config,
    private readonly resources: Resources,
  ) {}

  open(): Repo {
    const config = this.config.withRepository(this.root);
    const restriction = unsupportedRestriction(config);
    if (restriction)
      throw new ShoalError('unsupported', `cannot serve a repository with ${restriction}`, {
        hint: 'serve it with hg',
      });
    return new Repo(this.root, config, this.resources);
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
    const flush = () => {
      this.builtSincePause = 0;
      this.records(repo).flush();
    };
    this.flushing = { flush, timer: setTimeout(flush, FLUSH_DELAY_MS).unref() };
  }

  [Symbol.dispose](): void {
    clearTimeout(this.flushing?.timer);
    this.flushing?.flush();
    this.cache?.[Symbol.dispose]();
  }
}

/** A setting with which hg's server would show clients less than this one does. */
function unsupportedRestriction(config: Config): string | undefined {
  if (config.raw('experimental', 'extra-filter-revs')) return 'experimental.extra-filter-revs';
  const hasAcl = config.section('narrowacl').length > 0 || config.untrustedNames('narrowacl').length > 0;
  return hasAcl ? '[narrowacl]' : undefined;
}
