import { setTimeout as sleep } from 'node:timers/promises';
import { type Context, type FileKey, ShoalError, throwIfInterrupted } from '@shoal/core';
import { fetchFiles, prefetchLfsObjects } from '@shoal/files';
import { type IncomingData, Repo, Resources, type ServedRepo } from '@shoal/repo';
import { BUNDLE_FILES } from '../protocol/install.ts';
import { decodeFileKeys, encodeFileKeys } from '../protocol/keys.ts';
import type { CallingCommand } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';
import type { FetchClaims } from '../services/claims.ts';
import { claimScopeOf } from '../services/fetch.ts';
import { DaemonThread } from '../threads/thread.ts';

/**
 * The pause after yielding to a command. Without it, this fetch would claim the files again before the command could.
 */
const RESUME_DELAY_MS = 1000;
const LONGEST_PLANNING_MS = 30_000;

/** Fetches for a background job: on one connection of its own, with no worker threads, and within a byte budget. */
export class BackgroundFetcher extends Resources {
  readonly repo: Repo;
  /** The fetch stops once this many bytes have arrived. */
  maxBytes = Infinity;
  private attempt = new AbortController();

  constructor(
    private readonly caller: CallingCommand,
    private readonly claims: FetchClaims,
    warn: (text: string) => void,
  ) {
    super({ program: BUNDLE_FILES.program });
    this.repo = new Repo(caller.root, configOf(caller).withOverrides(['shoal.connections=1']), this, warn);
  }

  /** Fetches the files that `planFetch` chooses. Returns whether the budget was enough. */
  async fetchPlanned(incoming: IncomingData | undefined, context: Context): Promise<boolean> {
    await using thread = new DaemonThread();
    context.signal.addEventListener('abort', () => void thread[Symbol.asyncDispose]());
    for (let earlier: string | undefined; ; ) {
      const deadline = setTimeout(() => void thread[Symbol.asyncDispose](), LONGEST_PLANNING_MS);
      const plan = await thread.call('planFetch', this.caller, incoming).finally(() => clearTimeout(deadline));
      for (const text of plan.warnings) this.repo.warn(text);
      if (plan.isComplete) void thread[Symbol.asyncDispose]();
      else if (plan.keys === earlier) throw new ShoalError('corrupt', 'the cache cannot give the files that it lists');
      earlier = plan.keys;
      if (!(await this.fetch(decodeFileKeys(plan.keys), context))) return false;
      if (plan.isComplete) return true;
    }
  }

  /** Returns whether the budget was enough. */
  async fetch(keys: readonly FileKey[], context: Context): Promise<boolean> {
    if (!(await this.fetchRevisions(keys, context))) return false;
    return prefetchLfsObjects(this.repo, keys, this.maxBytes - this.fetched.bytes, context);
  }

  /** Stops when a command wants to fetch, and resumes when no command is fetching. */
  private async fetchRevisions(keys: readonly FileKey[], context: Context): Promise<boolean> {
    const { repo } = this;
    context.signal.addEventListener('abort', () => this.attempt.abort());
    for (let missing = repo.files.missing(keys); missing.length > 0; missing = repo.files.missing(missing)) {
      if (this.fetched.bytes >= this.maxBytes) return false;
      if (this.attempt.signal.aborted) await sleep(RESUME_DELAY_MS, undefined, { signal: context.signal });
      throwIfInterrupted(context.signal);
      this.attempt = new AbortController();
      const { signal } = this.attempt;
      try {
        // A command may have fetched some of them during the pause.
        await fetchFiles(repo, repo.files.missing(missing), { ...context, signal });
        return true;
      } catch (error) {
        throwIfInterrupted(context.signal);
        if (!signal.aborted) throw error;
      }
      repo.files.cache.refresh();
    }
    return true;
  }

  override claim(_: ServedRepo, keys: readonly FileKey[], context: Context): Promise<Disposable | undefined> {
    const preempt = () => this.attempt.abort();
    return this.claims.take({ scope: claimScopeOf(this.repo), keys: encodeFileKeys(keys), preempt }, context);
  }

  override countFetchedBytes(bytes: number): void {
    super.countFetchedBytes(bytes);
    if (this.fetched.bytes >= this.maxBytes) this.attempt.abort();
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    this.repo[Symbol.dispose]();
    await super[Symbol.asyncDispose]();
  }
}
