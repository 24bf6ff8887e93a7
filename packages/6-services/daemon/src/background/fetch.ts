import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '@shoal/config';
import { type Context, type FileKey, fileKeyId, isShoalError, ShoalError, throwIfInterrupted } from '@shoal/core';
import { fetchFiles, prefetchLfsObjects } from '@shoal/files';
import { Repo, Resources, type ServedRepo } from '@shoal/repo';
import { type Peer, type RemoteUrl, ServerBusyError } from '@shoal/wire';
import { describeForLog } from '../logging/log.ts';
import { BUNDLE_FILES } from '../protocol/install.ts';
import { decodeFileKeys, encodeFileKeys } from '../protocol/keys.ts';
import type { CallingCommand } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';
import type { FetchClaims } from '../services/claims.ts';
import { claimScopeOf } from '../services/fetch.ts';
import type { FetchRequest } from '../threads/plan-fetch.ts';
import { DaemonThread } from '../threads/thread.ts';
import { DailyBudget } from './rate-limit.ts';

/**
 * The pause after yielding to a command. Without it, this fetch would claim the files again before the command could.
 */
const RESUME_DELAY_MS = 1000;
const LONGEST_PLANNING_MS = 30_000;
/** File histories stop while this share of the budget is left, so that they cannot starve what is needed sooner. */
const SHARE_KEPT_FROM_HISTORY = 1 / 2;

/** What the jobs of one clone have in common. */
export class FetchLimits {
  readonly budget = new DailyBudget();
  /** The `fileKeyId`s of revisions that the server would not give. Asking again would cost it many connections. */
  readonly refused = new Set<string>();
}

/** Fetches for a background job: on one connection of its own, with no worker threads, and within a byte budget. */
export class BackgroundFetcher extends Resources {
  readonly repo: Repo;
  /** The share of the budget that the current batch must leave. */
  private keptShare = 0;
  private attempt = new AbortController();
  private readonly stopAttempt = () => this.attempt.abort();
  private hasConnected = false;

  constructor(
    private readonly caller: CallingCommand,
    private readonly claims: FetchClaims,
    warn: (text: string) => void,
    private readonly limits = new FetchLimits(),
  ) {
    super({ program: BUNDLE_FILES.program });
    this.repo = new Repo(caller.root, configOf(caller).withOverrides(['shoal.connections=1']), this, warn);
  }

  /** The jobs of a clone draw on one budget, even as they run together. */
  get bytesLeft(): number {
    return this.limits.budget.left(this.repo.config.get('shoal.pollbudget') * (1 - this.keptShare), Date.now());
  }

  /** Fetches the files that `planFetch` chooses. Returns whether the budget was enough. */
  async fetchPlanned(request: FetchRequest, context: Context): Promise<boolean> {
    await using thread = new DaemonThread();
    context.signal.addEventListener('abort', () => void thread[Symbol.asyncDispose]());
    for (let earlier: string | undefined; ; ) {
      const deadline = setTimeout(() => void thread[Symbol.asyncDispose](), LONGEST_PLANNING_MS);
      const plan = await thread.call('planFetch', this.caller, request).finally(() => clearTimeout(deadline));
      for (const text of plan.warnings) this.repo.warn(text);
      const wanted = plan.batches.map(({ keys }) => keys).join('\n');
      if (plan.isComplete) void thread[Symbol.asyncDispose]();
      else if (wanted === earlier && this.limits.refused.size > 0) return true;
      else if (wanted === earlier) throw new ShoalError('corrupt', 'the cache cannot give the files that it lists');
      earlier = wanted;
      for (const { purpose, keys } of plan.batches) {
        this.keptShare = purpose === 'history' ? SHARE_KEPT_FROM_HISTORY : 0;
        const isWhole = await (purpose
          ? this.fetchAvailable(keys, context)
          : this.fetch(decodeFileKeys(keys), context));
        this.keptShare = 0;
        // Histories come last, so all else is there if they alone were cut short.
        if (!isWhole) return purpose === 'history' && this.bytesLeft > 0;
      }
      if (plan.isComplete) return true;
    }
  }

  /** Returns whether the budget was enough. */
  async fetch(keys: readonly FileKey[], context: Context): Promise<boolean> {
    if (!(await this.fetchRevisions(keys, context))) return false;
    return prefetchLfsObjects(this.repo, keys, this.bytesLeft, context);
  }

  /** A revision that the server lacks, or fails on, must not keep all the others from being fetched. */
  private async fetchAvailable(encoded: string, context: Context): Promise<boolean> {
    const { refused } = this.limits;
    const keys = decodeFileKeys(encoded).filter((key) => !refused.has(fileKeyId(key)));
    try {
      return await this.fetch(keys, context);
    } catch (error) {
      if (!isShoalError(error, 'remote') || error instanceof ServerBusyError || !this.hasConnected) throw error;
      this.repo.warn(`prefetch passed over files in ${this.repo.root}: ${describeForLog(error)}`);
      this.repo.files.cache.refresh();
      for (const key of this.repo.files.missing(keys)) refused.add(fileKeyId(key));
      return true;
    }
  }

  /** Stops when a command wants to fetch, and resumes when no command is fetching. */
  private async fetchRevisions(keys: readonly FileKey[], context: Context): Promise<boolean> {
    const { repo } = this;
    context.signal.addEventListener('abort', this.stopAttempt);
    for (let missing = repo.files.missing(keys); missing.length > 0; missing = repo.files.missing(missing)) {
      if (this.bytesLeft === 0) return false;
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
    const preempt = this.stopAttempt;
    return this.claims.take({ scope: claimScopeOf(this.repo), keys: encodeFileKeys(keys), preempt }, context);
  }

  protected override async openPeer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    const peer = await super.openPeer(url, config, context);
    this.hasConnected = true;
    return peer;
  }

  override countFetchedBytes(bytes: number): void {
    super.countFetchedBytes(bytes);
    this.limits.budget.spend(bytes, Date.now());
    if (this.bytesLeft === 0) this.attempt.abort();
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    this.repo[Symbol.dispose]();
    await super[Symbol.asyncDispose]();
  }
}
