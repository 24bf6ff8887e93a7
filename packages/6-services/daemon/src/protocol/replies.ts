/** What the daemon sends: events and beats while it works, and then one result or error. */
import type { PlainError, RepoPath, ShoalEvent } from '@shoal/core';
import type { Fetched, Incoming } from '@shoal/repo';

/** Either side shows this often that it is alive. */
export const BEAT_INTERVAL_MS = 250;

export type Reply<Result> =
  | { readonly kind: 'beat' }
  | { readonly kind: 'event'; readonly event: ShoalEvent }
  | { readonly kind: 'result'; readonly value: Result }
  | { readonly kind: 'error'; readonly error: PlainError }
  /** The caller may see other files than the daemon does, so the request was not looked at. */
  | { readonly kind: 'isolated' }
  /** The daemon is of another version, or in a sandbox. It has given up its socket, and is about to exit. */
  | { readonly kind: 'retired' };

/** By the kind of request. `undefined` tells the command to do the work itself. */
export interface Results {
  fetch: Fetched | undefined;
  /** False after waiting for another fetch, which may have brought the files. */
  claim: boolean;
  texts: (Buffer | undefined)[];
  manifest: Buffer | undefined;
  incoming: Incoming | undefined;
  suspects: RepoPath[] | undefined;
  run: Transcript | undefined;
  used: undefined;
  tend: undefined;
  repack: true;
  status: DaemonStatus;
  wait: undefined;
  stop: undefined;
}

/** What a command that succeeded has printed. */
export interface Transcript {
  readonly output: Buffer;
  /** The program that it is meant for. */
  readonly pager: string | undefined;
}

export interface JobStatus {
  readonly kind: string;
  readonly clone: string;
  /** Of a job that has a process of its own. */
  readonly pid?: number | undefined;
}

export interface CloneStatus {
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
  readonly clones: readonly CloneStatus[];
  readonly running: readonly JobStatus[];
  readonly queued: readonly JobStatus[];
  /** Of the files that commands needed, those that the cache had. */
  readonly files: HitCount;
  /** Of the texts and manifests that commands asked for, those that were in memory. */
  readonly hot: HitCount;
  readonly errors: readonly string[];
}
