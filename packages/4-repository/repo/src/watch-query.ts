import type { Config } from '@shoal/config';
import type { Context, RepoPath } from '@shoal/core';
import type { IgnorePattern } from '@shoal/match';
import type { SparseConfig } from './sparse-config.ts';

export interface WatchQuery {
  /** The version of the dirstate that the asker has read. */
  readonly version: string;
  /** If this is given, untracked files that these do not match are wanted too. */
  readonly ignore?: readonly IgnorePattern[] | undefined;
  /** No untracked file outside this is wanted, and no folder there is watched. */
  readonly sparse?: SparseConfig | undefined;
}

/** Puts a question to the `WatchedClone` of `clone`, wherever that lives. With `undefined` there is no answer to be had. */
export type AskWatcher = (
  clone: { readonly root: string; readonly config: Config },
  query: WatchQuery,
  context: Context,
) => Promise<readonly RepoPath[] | undefined>;
