import type { Stats } from 'node:fs';
import type { FileFlag, Node, RepoPath } from '@shoal/core';
import type { ManifestEntry } from '@shoal/revlog';
import { type DirstateEntry, flagOfMode } from '@shoal/worktree';

/** The state of a path in the working copy, compared with the working copy's parent. */
export type LocalState =
  | 'clean'
  /** Modified, or added. A file that only might have changed counts as changed until its contents are compared. */
  | 'changed'
  /** Tracked, but gone from the disk. */
  | 'missing'
  /** Marked for removal. It may still be on the disk. */
  | 'removed'
  | 'untracked'
  | 'absent'
  /** Written or removed by an interrupted update. It holds none of the user's changes. */
  | 'leftover';

export interface LocalFile {
  readonly path: RepoPath;
  /** The file in the working copy's parent. */
  readonly committed: ManifestEntry | undefined;
  readonly entry: DirstateEntry | undefined;
  readonly stats: Stats | undefined;
  /** Committed, but not checked out in this sparse clone. It counts as unchanged, whatever is on the disk. */
  readonly isOutside: boolean;
  state: LocalState;
}

/** A file on one side of a merge. Uncommitted contents have no node. */
export interface FileVersion {
  readonly node: Node | undefined;
  readonly flag: FileFlag;
}

/** The working copy as a planner sees it. */
export interface LocalFileStates {
  get(path: RepoPath): LocalFile;
  /** The files that were examined so far. They include every local change that affects the request. */
  examined(): LocalFile[];
}

/** The file as the local side of a merge, or `undefined` if that side lacks it. */
export function localVersion({ state, committed, stats, isOutside }: LocalFile): FileVersion | undefined {
  if (state === 'clean' || state === 'leftover' || isOutside) return committed;
  return state === 'changed' && stats ? { node: undefined, flag: flagOfMode(stats.mode) } : undefined;
}

export function isLocalChange({ state }: LocalFile): boolean {
  return state === 'changed' || state === 'missing' || state === 'removed';
}
