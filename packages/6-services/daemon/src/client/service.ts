import type { Context, FileKey } from '@shoal/core';
import type { AskWatcher, IncomingData, RepoChange, ServedRepo, Service, ServiceFetchResult } from '@shoal/repo';
import { LRUCache } from 'lru-cache';
import { encodeFrame } from '../protocol/frames.ts';
import { encodeFileKeys } from '../protocol/keys.ts';
import { writeLimits } from '../protocol/limits.ts';
import { HEARTBEAT_INTERVAL_MS } from '../protocol/replies.ts';
import type { RequestOf } from '../protocol/requests.ts';
import { callerOf, type DaemonClient } from './client.ts';

type Use = Pick<RequestOf<'used'>, 'change' | 'needed' | 'missed'>;

/** Long enough to learn that the daemon is of another version. A daemon that is merely busy reads the request later. */
const NOTIFY_TIMEOUT_MS = 200;

const REPORT_SPACING_MS = 1000;
const MAX_RECENT_CLONES = 64;

const NOTHING_HELD: Disposable = { [Symbol.dispose]: () => {} };

/** Spaces out the reports of a program that makes many calls, each of which would take longer to report than to run. */
export class RecentUses {
  private readonly clones = new LRUCache<string, { readonly reportedAt: number; needed: number }>({
    max: MAX_RECENT_CLONES,
  });

  /** Returns whether `use` can wait for a later report. If not, it adds the reads that have waited. */
  defer(root: string, use: Use): boolean {
    const known = this.clones.get(root);
    if (known && !use.change && use.missed === 0 && performance.now() - known.reportedAt < REPORT_SPACING_MS) {
      known.needed += use.needed;
      return true;
    }
    use.needed += known?.needed ?? 0;
    this.clones.set(root, { reportedAt: performance.now(), needed: 0 });
    return false;
  }
}

/** Two ways to spare a caller the wait for a report that starts no job. */
export interface ReportOptions {
  readonly recentUses?: RecentUses;
  readonly afterExit?: ((task: () => Promise<void>) => void) | undefined;
}

/** Implements the operations' `Service` by asking the daemon. On disposal, tells it which clones the command used. */
export class DaemonService implements Service, AsyncDisposable {
  private readonly uses = new Map<ServedRepo, Use>();

  constructor(
    private readonly client: DaemonClient,
    private readonly reports: ReportOptions = {},
  ) {}

  fetch(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<ServiceFetchResult | undefined> {
    const { changelog } = repo.store;
    const wanted = { keys: encodeFileKeys(keys), tip: changelog.node(changelog.tip), limits: writeLimits() };
    return this.client.request(repo.config, { kind: 'fetch', caller: callerOf(repo), ...wanted }, context);
  }

  async claim(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<Disposable | undefined> {
    const request = { kind: 'claim', caller: callerOf(repo), keys: encodeFileKeys(keys) } as const;
    const answer = await this.client.requestKeepingSocket(repo.config, request, context);
    if (!answer) return NOTHING_HELD;
    const { value: granted, socket } = answer;
    if (!granted) return void socket.destroy();
    const beats = setInterval(() => socket.write(encodeFrame('beat')), HEARTBEAT_INTERVAL_MS);
    return {
      [Symbol.dispose]() {
        clearInterval(beats);
        socket.destroy();
      },
    };
  }

  incoming(repo: ServedRepo, location: string, context: Context): Promise<IncomingData | undefined> {
    return this.client.request(repo.config, { kind: 'incoming', caller: callerOf(repo), location }, context);
  }

  readonly askWatcher: AskWatcher = (repo, query, context) =>
    this.client.request<'suspects'>(repo.config, { kind: 'suspects', caller: callerOf(repo), query }, context);

  noteReads(repo: ServedRepo, needed: number, missed: number): void {
    const use = this.useOf(repo);
    use.needed += needed;
    use.missed += missed;
  }

  noteChange(repo: ServedRepo, change: RepoChange): void {
    const use = this.useOf(repo);
    // 'pull' is never overwritten, because it also tells the daemon that it can put off the next poll.
    if (use.change !== 'pull') use.change = change;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { recentUses, afterExit } = this.reports;
    for (const [repo, use] of this.uses) {
      if (recentUses?.defer(repo.root, use)) continue;
      const request = { kind: 'used', caller: callerOf(repo), isHot: repo.store.isHot, ...use } as const;
      const report = () => this.client.notify(repo.config, request, NOTIFY_TIMEOUT_MS);
      if (!afterExit || use.change || use.missed > 0 || !this.client.hasSocket(repo.config)) await report();
      else
        afterExit(async () => {
          using _client = this.client;
          // The caller may have stopped the daemon by now, and must not find it started again.
          if (this.client.hasSocket(repo.config)) await report();
        });
    }
  }

  private useOf(repo: ServedRepo): Use {
    const use = this.uses.get(repo) ?? { needed: 0, missed: 0 };
    this.uses.set(repo, use);
    return use;
  }
}
