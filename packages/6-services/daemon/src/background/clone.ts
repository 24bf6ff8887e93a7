import type { Config } from '@shoal/config';
import { type Context, formatSize, isShoalError } from '@shoal/core';
import { gatherIncoming } from '@shoal/exchange';
import type { RepoChange } from '@shoal/repo';
import { parseUrl, type RemoteUrl } from '@shoal/wire';
import { type DaemonLog, describeForLog } from '../logging/log.ts';
import type { BackgroundCloneStatus, FetchTotals } from '../protocol/replies.ts';
import type { CallingCommand } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';
import type { DaemonState } from '../services/state.ts';
import type { FetchRequest } from '../threads/plan-fetch.ts';
import { BackgroundFetcher, FetchLimits } from './fetch.ts';
import { type PrefetchJob, PrefetchSchedule } from './prefetch-schedule.ts';
import type { BackgroundJob, JobQueue } from './queue.ts';
import { pollDelay } from './rate-limit.ts';

/** A lower bound, so that an interval of zero does not make the daemon spin. */
const SHORTEST_POLL_SECONDS = 0.1;

/** What a command did in a clone. `now` asks for all background work at once. */
export type CloneUse = RepoChange | 'read' | 'now';

export interface JobServices {
  readonly state: DaemonState;
  readonly queue: JobQueue;
  readonly log: DaemonLog;
  readonly prefetched: FetchTotals;
  /** Called before each job, and may cancel it. */
  readonly beforeJob: () => void;
  readonly onFetched: (caller: CallingCommand) => void;
}

/** A recently used clone and its prefetch and poll jobs. The jobs only read the clone, and take none of its locks. */
export class BackgroundClone {
  /** When the daemon forgets the clone, unless another command uses it first. */
  expiresAt = 0;
  private usedAt = 0;
  private polledAt: number | undefined;
  private interval: number | undefined;
  private failures = 0;
  private problem: string | undefined;
  /** Set by a failure that a retry cannot fix, and cleared when a command changes the clone. */
  private isStopped = false;
  private mayPrefetch = false;
  private readonly limits = new FetchLimits();
  readonly prefetches = new PrefetchSchedule((name, delay) => this.services.queue.add(this.prefetchJob(name), delay));

  constructor(
    private caller: CallingCommand,
    private readonly services: JobServices,
  ) {}

  /** Schedules the jobs that a command calls for. They run with the settings and environment of the latest command. */
  noteUse(caller: CallingCommand, config: Config, use: CloneUse, hasFetched: boolean): void {
    this.caller = caller;
    this.usedAt = Date.now();
    this.expiresAt = this.usedAt + config.get('shoal.daemonidle') * 1000;
    const isOffSchedule = use === 'pull' || (use !== 'read' && this.failures > 0);
    if (use !== 'read') [this.isStopped, this.failures] = [false, 0];
    if (use === 'now') this.limits.refused.clear();
    if (this.isStopped) return;
    const { queue } = this.services;
    this.mayPrefetch = config.get('remotefilelog.backgroundprefetch');
    if (this.mayPrefetch && use === 'now') queue.add(this.prefetchJob('regular'));
    else if (this.mayPrefetch) {
      if (use !== 'read') this.prefetches.noteChange(config);
      this.prefetches.noteCommand(hasFetched);
    }
    if (!config.get('shoal.poll')) return;
    if (use === 'now') queue.add(this.job('poll'));
    else if (isOffSchedule || intervalOf(config) !== this.interval || !queue.has(this.job('poll').id))
      this.schedulePoll(config);
    if (use !== 'now' && this.failures === 0) queue.add(this.job('connect'));
  }

  /** Whether the watcher's news is of use. It stays with the watcher until it is. */
  get wantsEdits(): boolean {
    return this.mayPrefetch && !this.isStopped;
  }

  describe(): BackgroundCloneStatus {
    const { root } = this.caller;
    return {
      root,
      used: Math.floor(this.usedAt / 1000),
      polled: this.polledAt && Math.floor(this.polledAt / 1000),
      incoming: this.services.state.incoming.peek(root)?.changesets.length ?? 0,
      problem: this.problem,
    };
  }

  private job(kind: 'poll' | 'connect'): BackgroundJob {
    return this.networkJob(kind, kind, (context) => this[kind](context));
  }

  private prefetchJob(name: PrefetchJob): BackgroundJob {
    return this.networkJob('prefetch', `${name} prefetch`, (context) =>
      this.prefetches.run(name, (request) => this.prefetch(request, context)),
    );
  }

  private networkJob(kind: BackgroundJob['kind'], name: string, work: BackgroundJob['run']): BackgroundJob {
    const clone = this.caller.root;
    const id = `${name} ${clone}`;
    const run = async (context: Context): Promise<void> => {
      this.services.beforeJob();
      if (this.isStopped || context.signal.aborted) return;
      try {
        await work(context);
        this.services.log.errors.noteSuccess(id);
      } catch (error) {
        this.isStopped = !isShoalError(error, 'network');
        this.problem = `${this.isStopped ? 'stopped' : 'offline'}: ${describeForLog(error)}`;
        throw error;
      }
    };
    return { kind, lane: 'network', clone, id, run };
  }

  private schedulePoll(config: Config): void {
    this.interval = intervalOf(config);
    this.services.queue.add(this.job('poll'), pollDelay(this.interval, this.failures, Math.random()));
  }

  private async prefetch(request: FetchRequest, context: Context): Promise<void> {
    await using fetcher = this.openFetcher();
    const isWithinBudget = await fetcher.fetchPlanned(request, context);
    this.report('prefetch', fetcher);
    if (!isWithinBudget) this.problem = budgetProblem(fetcher.repo.config);
  }

  /** Opens a spare connection, so that the next pull need not wait for one. */
  private async connect(context: Context): Promise<void> {
    const { connections } = this.services.state;
    const config = configOf(this.caller);
    const url = pullSource(config);
    if (url && connections.wantsSpare(url, config)) await connections.addSpare(url, config, context);
  }

  private async poll(context: Context): Promise<void> {
    await using fetcher = this.openFetcher();
    const { config } = fetcher.repo;
    const url = pullSource(config);
    if (!url || !config.get('shoal.poll')) return;
    try {
      const isWithinBudget = await this.fetchIncoming(fetcher, url, context);
      this.problem = isWithinBudget ? undefined : budgetProblem(config);
      this.failures = 0;
      if (this.mayPrefetch) this.prefetches.retry();
      this.services.queue.add(this.job('connect'));
    } catch (error) {
      this.failures++;
      throw error;
    } finally {
      if (!context.signal.aborted) this.schedulePoll(config);
    }
  }

  /** Returns whether the budget was enough. */
  private async fetchIncoming(fetcher: BackgroundFetcher, url: RemoteUrl, context: Context): Promise<boolean> {
    if (fetcher.bytesLeft === 0) return false;
    const { repo } = fetcher;
    const { incoming: polled } = this.services.state;
    const peer = await fetcher.peer(url, repo.config, context);
    const incoming = await gatherIncoming(repo, peer, polled.get(repo.root), context);
    polled.set(repo.root, incoming);
    const purposes = this.mayPrefetch ? (['incoming', 'rebase', 'history'] as const) : (['incoming'] as const);
    const request = { name: 'poll', purposes, edited: [], incoming };
    const isWithinBudget = incoming.changesets.length === 0 || (await fetcher.fetchPlanned(request, context));
    this.polledAt = Date.now();
    this.report('poll', fetcher);
    return isWithinBudget;
  }

  private openFetcher(): BackgroundFetcher {
    const { state, log } = this.services;
    return new BackgroundFetcher(this.caller, state.claims, (text) => log.error(text), this.limits);
  }

  private report(kind: BackgroundJob['kind'], { fetched }: BackgroundFetcher): void {
    if (fetched.files === 0) return;
    this.problem = undefined;
    for (const total of ['files', 'bytes', 'seconds'] as const) this.services.prefetched[total] += fetched[total];
    this.services.log.info(`${kind} in ${this.caller.root}: ${fetched.files} files, ${formatSize(fetched.bytes)}`);
    this.services.onFetched(this.caller);
  }
}

function pullSource(config: Config): RemoteUrl | undefined {
  const location = config.paths('default')[0]?.location;
  return location === undefined ? undefined : parseUrl(location, config);
}

function budgetProblem(config: Config): string {
  return `today's shoal.pollbudget of ${formatSize(config.get('shoal.pollbudget'))} is spent`;
}

function intervalOf(config: Config): number {
  return Math.max(config.get('shoal.pollinterval'), SHORTEST_POLL_SECONDS);
}
