import type { Config } from '@shoal/config';
import type { Context, RepoPath } from '@shoal/core';
import type { IgnorePattern } from '@shoal/match';
import type { SparseConfig } from './sparse-config.ts';

export interface WatchQuery {
  /** The version of the dirstate that the caller has read. */
  readonly version: string;
  /** If this is given, the answer also lists the untracked files that these patterns do not ignore. */
  readonly ignore?: readonly IgnorePattern[] | undefined;
  /** Untracked files outside the sparse checkout are not listed, and folders outside it are not watched. */
  readonly sparse?: SparseConfig | undefined;
}

/**
 * Sends a query to the clone's `WatchedClone`, in whichever process that runs. After `undefined`, the caller has to
 * scan.
 */
export type AskWatcher = (
  clone: { readonly root: string; readonly config: Config },
  query: WatchQuery,
  context: Context,
) => Promise<readonly RepoPath[] | undefined>;
