import type { RepoPath } from '@shoal/core';
import type { Flag } from '../tree.ts';

export interface FileWrite {
  readonly path: RepoPath;
  readonly flag: Flag;
  readonly read: () => Buffer;
  readonly renamedFrom?: RepoPath;
  /** In a merge, whether the file is just as the second parent has it. */
  readonly isFromSecondParent?: boolean;
}

/** One commit of a history that is generated, or read from git. Commits are numbered in order, from 0. */
export interface Commit {
  /** The numbers of at most two earlier commits. */
  readonly parents: readonly number[];
  readonly author: string;
  readonly time: number;
  /** Seconds west of UTC. */
  readonly offset?: number;
  readonly message: string;
  /** The named branch, unless it is the default one. */
  readonly branch?: string;
  readonly tags?: readonly string[];
  /** Its name in the git repository that it was read from. */
  readonly gitId?: string;
  /** What differs from the first parent. */
  readonly written: readonly FileWrite[];
  readonly removed: readonly RepoPath[];
}
