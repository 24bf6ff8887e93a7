import type { Config } from '@shoal/config';
import type { Context, FileKey, PlainError } from '@shoal/core';
import type { Store } from '@shoal/revlog';
import type { IncomingData } from './incoming-data.ts';

/** The part of a `Repo` that a service needs. */
export interface ServedRepo {
  readonly root: string;
  readonly config: Config;
  readonly store: Store;
  readonly isShallow: boolean;
  readonly resources: { readonly service: Service | undefined };
}

export type RepoChange = 'update' | 'pull' | 'commit';

export interface ServiceFetchResult {
  /** How many files were fetched for this caller. */
  readonly files: number;
  /** Why the other files were not. */
  readonly error?: PlainError;
}

/**
 * Another process, the daemon, that can save an operation some work. Nothing depends on it: where it gives no answer,
 * the caller does the work itself.
 */
export interface Service {
  /**
   * Fetches into the cache, or waits for the process that is doing so. Afterwards the caller must check the cache for
   * what is still missing.
   */
  fetch(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<ServiceFetchResult | undefined>;
  /**
   * Keeps other processes from fetching `keys` while this one does. Returns `undefined` after waiting for an earlier
   * claim.
   */
  claim(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<Disposable | undefined>;
  /** All that the server at `location` has now and the clone lacks. */
  incoming(repo: ServedRepo, location: string, context: Context): Promise<IncomingData | undefined>;
  noteReads(repo: ServedRepo, needed: number, missed: number): void;
  noteChange(repo: ServedRepo, change: RepoChange): void;
}

/** Only a shallow clone uses the service. */
export function serviceFor(repo: ServedRepo): Service | undefined {
  return repo.isShallow ? repo.resources.service : undefined;
}
