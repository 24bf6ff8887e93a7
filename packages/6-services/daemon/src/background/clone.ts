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
import { BackgroundFetcher } from './fetch.ts';
import type { BackgroundJob, JobQueue } from './queue.ts';
import { DailyBudget, pollDelay } from './rate-limit.ts';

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
  private prefetchedAt = -Infinity;
  private polledAt: number | undefined;
  private interval: number | undefined;
  private failures = 0;
  private problem: string | undefined;
  /** Set by a failure that a retry cannot fix, and cleared when a command changes the clone. */
  private isStopped = false;
  private readonly budget = new DailyBudget();

  constructor(
    private caller: CallingCommand,
    private readonly services: JobServices,
  ) {}

  /** Schedules the jobs that a command calls for. They run with the settings and environment of the latest command. */
  noteUse(caller: CallingCommand, config: Config, use: CloneUse): void {
    this.caller = caller;
    this.usedAt = Date.now();
    this.expiresAt = this.usedAt + config.get('shoal.daemonidle') * 1000;
    const isOffSchedule = use === 'pull' || (use !== 'read' && this.failures > 0);
    if (use !== 'read') [this.isStopped, this.failures] = [false, 0];
    if (this.isStopped) return;
    const { queue } = this.services;
    if (use !== 'read' && config.get('remotefilelog.backgroundprefetch')) {
      const due = (this.prefetchedAt - Date.now()) / 1000 + config.get('remotefilelog.prefetchdelay');
      queue.add(this.job('prefetch'), use === 'now' ? 0 : due);
    }
    if (!config.get('shoal.poll')) return;
    if (use === 'now') queue.add(this.job('poll'));
    else if (isOffSchedule || intervalOf(config) !== this.interval || !queue.has(this.job('poll').id))
      this.schedulePoll(config);
    if (use !== 'now' && this.failures === 0) queue.add(this.job('connect'));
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

  private job(kind: 'prefetch' | 'poll' | 'connect'): BackgroundJob {
    const clone = this.caller.root;
    const id = `${kind} ${clone}`;
    const run = async (context: Context): Promise<void> => {
      this.services.beforeJob();
      if (this.isStopped || context.signal.aborted) return;
      try {
        await this[kind](context);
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

  private async prefetch(context: Context): Promise<void> {
    this.prefetchedAt = Date.now();
    await using fetcher = this.openFetcher();
    await fetcher.fetchPlanned(undefined, context);
    this.report('prefetch', fetcher);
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
      const limit = config.get('shoal.pollbudget');
      const isWithinBudget = await this.fetchIncoming(fetcher, url, this.budget.left(limit, Date.now()), context);
      this.problem = isWithinBudget ? undefined : `today's shoal.pollbudget of ${formatSize(limit)} is spent`;
      this.failures = 0;
      this.services.queue.add(this.job('connect'));
    } catch (error) {
      this.failures++;
      throw error;
    } finally {
      this.budget.spend(fetcher.fetched.bytes, Date.now());
      if (!context.signal.aborted) this.schedulePoll(config);
    }
  }

  /** Returns whether the budget was enough. */
  private async fetchIncoming(
    fetcher: BackgroundFetcher,
    url: RemoteUrl,
    budget: number,
    context: Context,
  ): Promise<boolean> {
    if (budget === 0) return false;
    const { repo } = fetcher;
    const { incoming: polled } = this.services.state;
    fetcher.maxBytes = budget;
    const peer = await fetcher.peer(url, repo.config, context);
    const incoming = await gatherIncoming(repo, peer, polled.get(repo.root), context);
    polled.set(repo.root, incoming);
    const isWithinBudget = incoming.changesets.length === 0 || (await fetcher.fetchPlanned(incoming, context));
    this.polledAt = Date.now();
    this.report('poll', fetcher);
    return isWithinBudget;
  }

  private openFetcher(): BackgroundFetcher {
    const { state, log } = this.services;
    return new BackgroundFetcher(this.caller, state.claims, (text) => log.error(text));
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

function intervalOf(config: Config): number {
  return Math.max(config.get('shoal.pollinterval'), SHORTEST_POLL_SECONDS);
}
