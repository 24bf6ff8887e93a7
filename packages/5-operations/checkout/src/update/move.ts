import { type Context, type Rev, ShoalError } from '@shoal/core';
import { peekFiles } from '@shoal/files';
import { isForwardMove, workingBranch } from '@shoal/history';
import { interruptedTargets, type Repo } from '@shoal/repo';
import { isAncestor } from '@shoal/revlog';
import { applyPlan } from '../apply/apply.ts';
import { runPreupdateHook, runUpdateHook } from '../apply/hooks.ts';
import { undoOrphanedMergeState } from '../apply/orphaned-state.ts';
import type { UpdateCounts } from '../counts.ts';
import { actionsOf, type UpdatePlan } from '../plan/actions.ts';
import { isLocalChange } from '../plan/local-file.ts';
import type { UpdateRequest } from '../plan/request.ts';
import { LocalFiles } from '../prepare/local-files.ts';
import { prepareUpdatePlan } from '../prepare/prepare.ts';
import { sparseFilterForUpdate } from '../prepare/sparse-filter.ts';
import { dropTemporaryFiles } from '../sparse/keep-current.ts';
import { changedPaths, refuseOpenMerge } from './local-changes.ts';

/** What to do about uncommitted changes. Those that are kept are merged with the target's. */
export type LocalChanges =
  | 'discard'
  | 'refuse'
  | 'keep'
  /** Keep them on the way to an ancestor or a descendant, and refuse otherwise. */
  | 'keep-if-linear'
  /** Keep them if none needs a merge, and refuse otherwise. */
  | 'keep-if-untouched';

export interface MoveOptions {
  readonly tool?: string | undefined;
  /** In a sparse clone, whether files that are tracked now stay even if the rules leave them out. */
  readonly keepsEveryFile?: boolean;
  /** Compare files before writing them. A rewrite gives many a new revision with the same contents. */
  readonly sparesEqualFiles?: boolean;
  readonly staged?: UpdateRequest['staged'];
}

const DISCARD_HINT = 'commit or update --clean to discard changes';
const LABELS = ['working copy', 'destination', 'working copy parent'];

/** Makes the working copy's files those of `target`. The caller holds the working copy's lock. */
export async function moveWorkingCopy(
  repo: Repo,
  target: Rev,
  changes: LocalChanges,
  context: Context,
  { tool, keepsEveryFile = false, sparesEqualFiles = false, staged }: MoveOptions = {},
): Promise<UpdateCounts> {
  const { changelog } = repo.store;
  const [parent] = repo.workingParents();
  const wasInterrupted = interruptedTargets(repo).length > 0;
  const kind = changes === 'discard' ? 'overwrite' : 'update';
  undoOrphanedMergeState(repo);
  if (changes !== 'discard' && changes !== 'refuse') refuseOpenMerge(repo);

  const crossesBranches =
    changes === 'keep-if-linear' && !isAncestor(changelog, target, parent) && !isForwardMove(repo, parent, target);
  const mustBeClean = changes === 'refuse' || crossesBranches;
  const changed =
    mustBeClean || changes === 'discard' ? await changedPaths(repo, context, { scan: changes === 'discard' }) : [];
  const sparse = await sparseFilterForUpdate(repo, target, keepsEveryFile, context);
  const request: UpdateRequest = { kind, other: target, bases: [parent], labels: LABELS, tool, sparse, staged };
  const local = new LocalFiles(repo, sparse?.diffScope);
  for (const path of changed) local.get(path);
  if (mustBeClean) {
    await local.compareUnsure(context);
    const isNewBranch = crossesBranches && !wasInterrupted && workingBranch(repo) !== changelog.read(parent).branch;
    if (isNewBranch || local.examined().some(isLocalChange)) {
      throw new ShoalError('state', 'uncommitted changes', { hint: crossesBranches ? DISCARD_HINT : undefined });
    }
    refuseOpenMerge(repo);
  }

  if (kind === 'update' && target === parent && !wasInterrupted) {
    await runPreupdateHook(repo, request, context);
    await runUpdateHook(repo, request, 0, context);
    return { updated: 0, merged: 0, removed: 0, unresolved: 0 };
  }
  const plan = await prepareUpdatePlan(repo, local, request, context);
  if (
    changes === 'keep-if-untouched' &&
    [...plan.actions.values()].some(({ kind }) => kind === 'merge' || kind === 'move')
  ) {
    throw new ShoalError('state', 'conflicting changes', { hint: DISCARD_HINT });
  }
  if (sparesEqualFiles) await spareEqualFiles(repo, local, plan, context);
  const counts = await applyPlan(repo, local, plan, request, context);
  if (!keepsEveryFile && counts.unresolved === 0) await dropTemporaryFiles(repo, context);
  return counts;
}

async function spareEqualFiles(repo: Repo, local: LocalFiles, plan: UpdatePlan, context: Context): Promise<void> {
  const candidates = actionsOf(plan, 'get').flatMap(([path, { source }]) => {
    const { state, committed } = local.get(path);
    return state === 'clean' && source.path === path && source.flag === committed?.flag ? source : [];
  });
  for await (const [{ path }, contents] of peekFiles(repo, candidates, context))
    if (await local.hasContents(path, contents, context)) plan.actions.delete(path);
}
