import { type Context, EVERY_FILE, NULL_REV, type Rev } from '@shoal/core';
import { pathCopies } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { isAncestor } from '@shoal/revlog';
import { isTracked, setCopySource } from '@shoal/worktree';
import { applyPlan } from '../apply/apply.ts';
import { setParents } from '../apply/dirstate-recorder.ts';
import type { UpdateCounts } from '../counts.ts';
import type { UpdateRequest } from '../plan/request.ts';
import { LocalFiles } from '../prepare/local-files.ts';
import { prepareUpdatePlan } from '../prepare/prepare.ts';
import { sparseFilterForMerge } from '../prepare/sparse-filter.ts';
import { refuseOpenMerge } from '../update/local-changes.ts';

export interface GraftOptions {
  /** The changeset whose changes are wanted. */
  readonly rev: Rev;
  /** The changes are those since this ancestor, by default the first parent of `rev`. */
  readonly base?: Rev | undefined;
  /** The copies to record are those since this changeset, by default the first parent of `rev`. `none` records none. */
  readonly copiesSince?: Rev | 'none';
  /** With none, conflict markers have the plain labels `local` and `other`. */
  readonly labels: readonly [local: string, other: string, base: string] | readonly [];
  readonly tool?: string | undefined;
  /** Whether the working copy holds earlier grafts, which are to be committed with this one. */
  readonly collapses?: boolean;
  /**
   * The second parent to leave, by default none. `while-unresolved` makes it `rev` if there are conflicts, as unshelve
   * needs.
   */
  readonly secondParent?: Rev | 'while-unresolved' | undefined;
}

/**
 * Merges what one changeset did into the working copy, copies included, and commits nothing. Conflicts are left in the
 * merge state and counted. The caller holds the working copy's lock, and prints any summary.
 */
export async function graft(repo: Repo, options: GraftOptions, context: Context): Promise<UpdateCounts> {
  const { changelog } = repo.store;
  const { rev, labels, tool, secondParent = NULL_REV } = options;
  const [firstParent] = changelog.parents(rev);
  const base = options.base ?? firstParent;
  refuseOpenMerge(repo);
  const local = new LocalFiles(repo);
  const otherDecidesDeletions = options.collapses || base === local.parent || isAncestor(changelog, local.parent, rev);
  const sparse = await sparseFilterForMerge(repo, context);
  const request: UpdateRequest = {
    kind: 'graft',
    other: rev,
    bases: [base],
    labels,
    tool,
    otherDecidesDeletions,
    sparse,
    secondParent: secondParent === 'while-unresolved' ? NULL_REV : secondParent,
  };
  if (options.collapses) for (const [path] of local.dirstate.entries.nonNormal()) local.get(path);
  const plan = await prepareUpdatePlan(repo, local, request, context);
  const { copiesSince = options.collapses ? local.parent : firstParent } = options;
  const copies = copiesSince === 'none' ? [] : await pathCopies(repo, copiesSince, rev, EVERY_FILE, context);

  return applyPlan(repo, local, plan, request, context, (unresolved) => {
    const { dirstate, manifest } = local;
    const second = secondParent !== 'while-unresolved' ? secondParent : unresolved > 0 ? rev : NULL_REV;
    setParents(dirstate, dirstate.p1, changelog.node(second === local.parent ? NULL_REV : second), manifest);
    for (const [path, source] of copies) {
      if (isTracked(dirstate.entries.get(path)) && !manifest.get(path) && manifest.get(source)) {
        setCopySource(dirstate.entries, path, source);
      }
    }
  });
}
