import type { RepoPath, Rev, Scope } from '@shoal/core';

/** A revision that is to be brought into the working copy, and how. */
export interface UpdateRequest {
  /**
   * `overwrite` and `update` make `other` the parent: the first gives up local changes, and the second merges them.
   * `merge` and `graft` make it the second parent. A graft merges with an untracked file, where the rest refuse.
   */
  readonly kind: 'overwrite' | 'update' | 'merge' | 'graft';
  readonly other: Rev;
  /** The ancestors to merge against. For `overwrite` and `update` that is the working copy's parent. */
  readonly bases: readonly [Rev, ...Rev[]];
  /** What conflict markers and prompts call the local side, the other side and the base. */
  readonly labels: readonly string[];
  /** `--tool`. */
  readonly tool?: string | undefined;
  /** Where one side changed a file and the other deleted it, whether `other` wins without a question. */
  readonly otherDecidesDeletions?: boolean | undefined;
  readonly sparse: SparseFilter | undefined;
}

/** How the rules of a sparse clone bear on a request. */
export interface SparseFilter {
  /** The files to have afterwards. */
  readonly scope: Scope;
  /** The files whose changes matter. */
  readonly reach: Scope;
  /** Those that are tracked now, and are not in `scope`. */
  readonly excluded: readonly RepoPath[];
  /** Whether `scope` may hold files that are not checked out now although they do not change. */
  readonly mayWiden: boolean;
}

export function addsParent({ kind }: UpdateRequest): boolean {
  return kind === 'merge' || kind === 'graft';
}
