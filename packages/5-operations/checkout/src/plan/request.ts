import type { RepoPath, Rev, Scope } from '@shoal/core';
import type { StagedFiles } from '@shoal/files';

/** A revision that is to be brought into the working copy, and how. */
export interface UpdateRequest {
  /**
   * `overwrite` and `update` make `other` the parent: the first gives up local changes, and the second merges them.
   * `merge` and `graft` make it the second parent. A graft merges with an untracked file, where the rest refuse.
   */
  readonly kind: 'overwrite' | 'update' | 'merge' | 'graft';
  readonly other: Rev;
  /** The ancestors to merge against. For `overwrite` and `update` the only one is the working copy's parent. */
  readonly bases: readonly [Rev, ...Rev[]];
  /** What conflict markers and prompts call the local side, the other side and the base. */
  readonly labels: readonly string[];
  /** The merge tool that `--tool` names. */
  readonly tool?: string | undefined;
  /** Where one side changed a file and the other deleted it, whether `other` wins without a question. */
  readonly otherDecidesDeletions?: boolean | undefined;
  /** As a graft does, it merges with an untracked file. */
  readonly isForced?: boolean | undefined;
  /** For a graft, the second parent that its commit will have. */
  readonly secondParent?: Rev | undefined;
  readonly sparse: SparseFilter | undefined;
  /** For a first checkout, the files that were started on before the history was complete. */
  readonly staged?: StagedFiles | undefined;
}

/** How the rules of a sparse clone affect a request. */
export interface SparseFilter {
  /** The files to have checked out afterwards. */
  readonly scope: Scope;
  /** The files for which the manifests are compared. */
  readonly diffScope: Scope;
  /** The files that are tracked now and are not in `scope`. */
  readonly excluded: readonly RepoPath[];
  /** Whether `scope` may match files that are not checked out now, even though the update does not change them. */
  readonly mayWiden: boolean;
}

export function addsParent({ kind }: UpdateRequest): boolean {
  return kind === 'merge' || kind === 'graft';
}
