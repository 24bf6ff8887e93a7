import type { IncomingData } from '@shoal/repo';
import { LRUCache } from 'lru-cache';
import { FetchClaims } from './claims.ts';
import { ConnectionPool } from './connection-pool.ts';
import { WatcherThread } from './watcher-thread.ts';
import { SharedWorkerPool } from './workers.ts';

const MAX_INCOMING_BYTES = 48 << 20;

/** What the daemon keeps from one request to the next. All of it is bounded in size, and can be lost without harm. */
export class DaemonState implements AsyncDisposable {
  readonly claims = new FetchClaims();
  readonly connections = new ConnectionPool();
  readonly watchers = new WatcherThread();
  readonly workers = new SharedWorkerPool();
  /** What the last poll downloaded, by the clone's root. */
  readonly incoming = new LRUCache<string, IncomingData>({
    maxSize: MAX_INCOMING_BYTES,
    sizeCalculation: ({ size }) => size + 1,
  });
  /** How many fetches run for commands. */
  fetching = 0;

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.connections, this.watchers, this.workers].map((part) => part[Symbol.asyncDispose]()));
  }
}
