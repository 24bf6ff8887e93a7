import type { Incoming } from '@shoal/repo';
import { LRUCache } from 'lru-cache';
import { Claims } from './claims.ts';
import { Connections } from './connection-pool.ts';
import { HotCache } from './hot-cache.ts';
import { WatchedMounts } from './watched-mounts.ts';
import { Watchers } from './watchers.ts';
import { Workers } from './workers.ts';

const MOST_INCOMING_BYTES = 48 << 20;

/** What the daemon keeps from one request to the next. All of it is bounded, and none of it is needed. */
export class Holdings implements AsyncDisposable {
  readonly claims = new Claims();
  readonly connections = new Connections();
  readonly hot = new HotCache();
  readonly watchers = new Watchers();
  readonly mounts = new WatchedMounts(this.watchers);
  readonly workers = new Workers();
  /** What the last poll downloaded, by the clone's root. */
  readonly incoming = new LRUCache<string, Incoming>({
    maxSize: MOST_INCOMING_BYTES,
    sizeCalculation: ({ size }) => size + 1,
  });
  /** How many fetches run for commands. */
  fetching = 0;

  async [Symbol.asyncDispose](): Promise<void> {
    this.hot.clear();
    await Promise.all([this.connections, this.watchers, this.workers].map((holding) => holding[Symbol.asyncDispose]()));
  }
}
