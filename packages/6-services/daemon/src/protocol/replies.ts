/** What the daemon sends: events and heartbeats while it works, and then one result or error. */
import type { PlainError, RepoPath, ShoalEvent } from '@shoal/core';
import type { IncomingData, ServiceFetchResult } from '@shoal/repo';

/** How often each side sends a `beat` frame to show that it is alive. */
export const HEARTBEAT_INTERVAL_MS = 250;

export type DaemonReply<Result> =
  | { readonly kind: 'beat' }
  | { readonly kind: 'event'; readonly event: ShoalEvent }
  | { readonly kind: 'result'; readonly value: Result }
  | { readonly kind: 'error'; readonly error: PlainError }
  /** The command may see different files from the daemon, so the daemon ignored the request. */
  | { readonly kind: 'isolated' }
  /** The daemon is of another version, or is in a sandbox. It has released its socket, and is about to exit. */
  | { readonly kind: 'retired' };

/** The result of each kind of request. `undefined` tells the command to do the work itself. */
export interface DaemonResults {
  fetch: ServiceFetchResult | undefined;
  /** False if the request waited for another fetch instead, which may have brought the files. */
  claim: boolean;
  incoming: IncomingData | undefined;
  suspects: RepoPath[] | undefined;
  used: undefined;
  tend: undefined;
  repack: true;
  status: DaemonStatus;
  wait: undefined;
  stop: undefined;
}

export interface JobStatus {
  readonly kind: string;
  readonly clone: string;
  /** Set if the job runs in a subprocess. */
  readonly pid?: number | undefined;
}

export interface HeldJobStatus extends JobStatus {
  /** When the job will be queued, in seconds since 1970. */
  readonly until: number;
}

export interface FetchTotals {
  files: number;
  bytes: number;
  seconds: number;
}

export interface BackgroundCloneStatus {
  readonly root: string;
  /** Times are in seconds since 1970. */
  readonly used: number;
  readonly polled: number | undefined;
  /** How many changesets the last poll found that the clone lacks. */
  readonly incoming: number;
  /** Why background fetching has stopped or slowed. */
  readonly problem: string | undefined;
}

export interface HitCount {
  hits: number;
  misses: number;
}

export interface DaemonStatus {
  readonly pid: number;
  readonly version: string;
  readonly cache: string;
  readonly socket: string;
  readonly started: number;
  /** Resident bytes. */
  readonly memory: number;
  readonly connections: number;
  /** The pids of the command servers that are ready or busy. */
  readonly servers: readonly number[];
  readonly clones: readonly BackgroundCloneStatus[];
  readonly running: readonly JobStatus[];
  readonly queued: readonly JobStatus[];
  readonly held: readonly HeldJobStatus[];
  /** What background jobs have fetched, and how long that took. */
  readonly prefetched: FetchTotals;
  /** A hit is a file that a command needed and the cache had. */
  readonly files: HitCount;
  /** A hit is a command that found its clone's history in memory. */
  readonly hot: HitCount;
  readonly errors: readonly string[];
}
