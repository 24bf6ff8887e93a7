import type { Config } from '@shoal/config';
import { type Context, formatSize, isShoalError } from '@shoal/core';
import { backgroundFiles, gatherIncoming, incomingFiles } from '@shoal/exchange';
import type { Change } from '@shoal/repo';
import { parseUrl, type RemoteUrl } from '@shoal/wire';
import { explain, type Log } from '../logging/log.ts';
import type { CloneStatus } from '../protocol/replies.ts';
import type { Caller } from '../protocol/requests.ts';
import { configOf } from '../services/settings.ts';
import type { Holdings } from '../services/state.ts';
import { BackgroundFetcher } from './fetch.ts';
import type { Job, Queue } from './queue.ts';
import { Budget, pollDelay } from './rate-limit.ts';

/** So that a setting of zero does not make the daemon spin. */
const SHORTEST_POLL_SECONDS = 0.1;

/** What a command did in a clone. `now` asks for all background work at once. */
export type Occasion = Change | 'read' | 'now';

export interface Surroundings {
  readonly holdings: Holdings;
  readonly queue: Queue;
  readonly log: Log;
  /** Called before each job, and may cancel it. */
  readonly beforeJob: () => void;
  readonly onFetched: (caller: Caller) => void;
}

/** A clone in recent use, and the fetching that is done for it. Its jobs only read it, and take none of its locks. */
export class TendedClone {
  /** When it is let go, unless a command comes first. */
  expiresAt = 0;
  private usedAt = 0;
  private prefetchedAt = -Infinity;
  private polledAt: number | undefined;
  private interval: number | undefined;
  private failures = 0;
  private problem: string | undefined;
  /** After a failure that trying again cannot mend, until a command changes the clone. */
  private isStopped = false;
  private readonly budget = new Budget();

  constructor(
    private caller: Caller,
    private readonly around: Surroundings,
  ) {}

  /** Jobs run with the settings and environment of the latest command. */
  follow(caller: Caller, config: Config, occasion: Occasion): void {
    this.caller = caller;
    this.usedAt = Date.now();
    this.expiresAt = this.usedAt + config.get('shoal.daemonidle') * 1000;
    const isOffSchedule = occasion === 'pull' || (occasion !== 'read' && this.failures > 0);
    if (occasion !== 'read') [this.isStopped, this.failures] = [false, 0];
    if (this.isStopped) return;
    const { queue } = this.around;
    if (occasion !== 'read' && config.get('remotefilelog.backgroundprefetch')) {
      const due = (this.prefetchedAt - Date.now()) / 1000 + config.get('remotefilelog.prefetchdelay');
      queue.add(this.job('prefetch'), occasion === 'now' ? 0 : due);
    }
    if (!config.get('shoal.poll')) return;
    if (occasion === 'now') queue.add(this.job('poll'));
    else if (isOffSchedule || intervalOf(config) !== this.interval || !queue.has(this.job('poll').id))
      this.schedulePoll(config);
    if (occasion !== 'now' && this.failures === 0) queue.add(this.job('connect'));
  }

  describe(): CloneStatus {
    const { root } = this.caller;
    return {
      root,
      used: Math.floor(this.usedAt / 1000),
      polled: this.polledAt && Math.floor(this.polledAt / 1000),
      incoming: this.around.holdings.incoming.peek(root)?.changesets.length ?? 0,
      problem: this.problem,
    };
  }

  private job(kind: 'prefetch' | 'poll' | 'connect'): Job {
    const clone = this.caller.root;
    const run = async (context: Context): Promise<void> => {
      this.around.beforeJob();
      if (this.isStopped || context.signal.aborted) return;
      try {
        await this[kind](context);
      } catch (error) {
        this.isStopped = !isShoalError(error, 'network');
        this.problem = `${this.isStopped ? 'stopped' : 'offline'}: ${explain(error)}`;
        throw error;
      }
    };
    return { kind, lane: 'network', clone, id: `${kind} ${clone}`, run };
  }

  private schedulePoll(config: Config): void {
    this.interval = intervalOf(config);
    this.around.queue.add(this.job('poll'), pollDelay(this.interval, this.failures, Math.random()));
  }

  private async prefetch(context: Context): Promise<void> {
    this.prefetchedAt = Date.now();
    await using fetcher = this.openFetcher();
    await fetcher.fetch(await backgroundFiles(fetcher.repo, context), context);
    this.report('prefetch', fetcher);
  }

  /** Has a fresh connection ready for the next pull. */
  private async connect(context: Context): Promise<void> {
    const { connections } = this.around.holdings;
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
      const isWhole = await this.fetchIncoming(fetcher, url, this.budget.left(limit, Date.now()), context);
      this.problem = isWhole ? undefined : `today's shoal.pollbudget of ${formatSize(limit)} is spent`;
      this.failures = 0;
      this.around.queue.add(this.job('connect'));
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
    const { incoming: polled } = this.around.holdings;
    fetcher.mostBytes = budget;
    const peer = await fetcher.peer(url, repo.config, context);
    const incoming = await gatherIncoming(repo, peer, polled.get(repo.root), context);
    polled.set(repo.root, incoming);
    const isWhole = await fetcher.fetch(await incomingFiles(repo, incoming, context), context);
    this.polledAt = Date.now();
    this.report('poll', fetcher);
    return isWhole;
  }

  private openFetcher(): BackgroundFetcher {
    const { holdings, log } = this.around;
    return new BackgroundFetcher(this.caller, holdings.claims, (text) => log.error(text));
  }

  private report(kind: Job['kind'], { fetched }: BackgroundFetcher): void {
    if (fetched.files === 0) return;
    this.problem = undefined;
    this.around.log.info(`${kind} in ${this.caller.root}: ${fetched.files} files, ${formatSize(fetched.bytes)}`);
    this.around.onFetched(this.caller);
  }
}

function pullSource(config: Config): RemoteUrl | undefined {
  const location = config.paths('default')[0]?.location;
  return location === undefined ? undefined : parseUrl(location);
}

function intervalOf(config: Config): number {
  return Math.max(config.get('shoal.pollinterval'), SHORTEST_POLL_SECONDS);
}
