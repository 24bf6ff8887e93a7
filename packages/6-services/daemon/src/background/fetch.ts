import { setTimeout as sleep } from 'node:timers/promises';
import { type Context, type FileKey, throwIfInterrupted } from '@shoal/core';
import { fetchFiles, prefetchObjects } from '@shoal/files';
import { Repo, Resources } from '@shoal/repo';
import { formatKeys } from '../protocol/keys.ts';
import type { Caller } from '../protocol/requests.ts';
import { PROGRAMS } from '../services/bundle-files.ts';
import type { Claims } from '../services/claims.ts';
import { scopeOf } from '../services/fetch.ts';
import { configOf } from '../services/settings.ts';

/** After giving way. Without this, the files would be claimed again before the command that waited could have them. */
const RESUME_DELAY_MS = 1000;

/** A clone as a background job has it: on one connection of its own, with no worker threads, and within a budget. */
export class BackgroundFetcher extends Resources {
  readonly repo: Repo;
  /** The fetch stops once this many bytes have arrived. */
  mostBytes = Infinity;
  private attempt = new AbortController();

  constructor(
    caller: Caller,
    private readonly claims: Claims,
    warn: (text: string) => void,
  ) {
    super({ program: PROGRAMS.program });
    this.repo = new Repo(caller.root, configOf(caller).withOverrides(['shoal.connections=1']), this, warn);
  }

  /** Returns whether the budget was enough. */
  async fetch(keys: readonly FileKey[], context: Context): Promise<boolean> {
    if (!(await this.fetchRevisions(keys, context))) return false;
    return prefetchObjects(this.repo, keys, this.mostBytes - this.fetched.bytes, context);
  }

  /** A command's fetch stops this one, which goes on when commands are done. */
  private async fetchRevisions(keys: readonly FileKey[], context: Context): Promise<boolean> {
    const { repo } = this;
    const giveWay = () => this.attempt.abort();
    context.signal.addEventListener('abort', giveWay);
    for (let missing = repo.files.missing(keys); missing.length > 0; missing = repo.files.missing(missing)) {
      if (this.fetched.bytes >= this.mostBytes) return false;
      if (this.attempt.signal.aborted) await sleep(RESUME_DELAY_MS, undefined, { signal: context.signal });
      this.attempt = new AbortController();
      const { signal } = this.attempt;
      using claim = await this.claims.take({ scope: scopeOf(repo), keys: formatKeys(missing), giveWay }, context);
      try {
        if (claim) return await fetchFiles(repo, repo.files.missing(missing), { ...context, signal }).then(() => true);
      } catch (error) {
        throwIfInterrupted(context.signal);
        if (!signal.aborted) throw error;
      }
      repo.files.cache.refresh();
    }
    return true;
  }

  override noteArrival(bytes: number): void {
    super.noteArrival(bytes);
    if (this.fetched.bytes >= this.mostBytes) this.attempt.abort();
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    this.repo[Symbol.dispose]();
    await super[Symbol.asyncDispose]();
  }
}
