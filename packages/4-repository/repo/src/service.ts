import type { Config } from '@shoal/config';
import type { Context, FileKey, Node, PlainError } from '@shoal/core';
import type { Store } from '@shoal/revlog';
import type { Incoming } from './incoming-data.ts';

/** As much of a `Repo` as a service needs. */
export interface ServedRepo {
  readonly root: string;
  readonly config: Config;
  readonly store: Store;
  readonly isShallow: boolean;
  readonly resources: { readonly service: Service | undefined };
}

export type RepoChange = 'update' | 'pull' | 'commit';

export interface ServiceFetchResult {
  /** How many arrived for this caller. */
  readonly files: number;
  /** Why the rest did not. */
  readonly error?: PlainError;
}

/** Another process that can save an operation some work. It owns no truth: where it has no answer, the work is done here. */
export interface Service {
  /** Fetches into the cache, or waits for whoever is. Only the cache can say what is still missing then. */
  fetch(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<ServiceFetchResult | undefined>;
  /** Keeps others from fetching `keys` while they are fetched here. `undefined` after waiting for one who was first. */
  claim(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<Disposable | undefined>;
  /** Stored texts from the cache, already checked, at the positions of their keys. */
  texts(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<(Buffer | undefined)[]>;
  /** The text of a manifest, already checked. */
  manifest(repo: ServedRepo, node: Node, context: Context): Promise<Buffer | undefined>;
  /** All that the server at `location` has now and the clone lacks. */
  incoming(repo: ServedRepo, location: string, context: Context): Promise<Incoming | undefined>;
  noteReads(repo: ServedRepo, needed: number, missed: number): void;
  noteChange(repo: ServedRepo, change: RepoChange): void;
}

/** A clone that is not shallow has no use for one. */
export function serviceFor(repo: ServedRepo): Service | undefined {
  return repo.isShallow ? repo.resources.service : undefined;
}
