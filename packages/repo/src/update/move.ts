import { type Context, NULL_NODE, pathToText, type Rev, ShoalError } from '@shoal/core';
import { isAncestor } from '@shoal/revlog';
import { DiskView, readDirstate, refuseObstacles } from '@shoal/worktree';
import { workingBranch } from '../history/branches.ts';
import type { Repo } from '../repo.ts';
import { applyPlan } from './apply.ts';
import { inspect } from './inspect.ts';
import { isLocalChange, planUpdate, type UpdatePlan } from './plan.ts';
import { hasUnresolvedFiles, interruptedTargets } from './unfinished.ts';

/** What to do about uncommitted changes. Those that would need a merge are refused unless they are discarded. */
export type LocalChanges =
  | 'discard'
  | 'refuse'
  | 'keep'
  /** Keep them on the way to an ancestor or a descendant, and refuse otherwise. */
  | 'keep-if-linear';

export interface UpdateCounts {
  readonly updated: number;
  readonly removed: number;
}

const DISCARD_HINT = 'commit or update --clean to discard changes';

/** Makes the working copy's files those of `target`. The caller holds the working copy's lock. */
export async function moveWorkingCopy(
  repo: Repo,
  target: Rev,
  changes: LocalChanges,
  context: Context,
): Promise<UpdateCounts> {
  const { changelog } = repo.store;
  const [parent] = repo.workingParents();
  const dirstate = readDirstate(repo.hgFolder);
  const clean = changes === 'discard';
  if (!clean && dirstate.p2 !== NULL_NODE) throw new ShoalError('state', 'outstanding uncommitted merge');
  if (!clean && hasUnresolvedFiles(repo)) {
    throw new ShoalError('state', 'outstanding merge conflicts', { hint: "use 'hg resolve' to resolve" });
  }
  const crossesBranches =
    changes === 'keep-if-linear' && !isAncestor(changelog, parent, target) && !isAncestor(changelog, target, parent);
  const mustBeClean = changes === 'refuse' || crossesBranches;

  if (parent !== target || clean) context.emit({ kind: 'note', text: 'resolving manifests' });
  const disk = new DiskView(repo.root);
  const manifests = { parent: repo.manifest(parent), target: repo.manifest(target) };
  const interrupted = interruptedTargets(repo).map((rev) => repo.manifest(rev));
  const files = await inspect(
    repo,
    { ...manifests, disk, dirstate, interrupted, everywhere: clean || mustBeClean },
    context,
  );
  const newBranch =
    crossesBranches && interrupted.length === 0 && workingBranch(repo) !== changelog.read(parent).branch;
  if (newBranch || (mustBeClean && files.some(isLocalChange))) {
    throw new ShoalError('state', 'uncommitted changes', { hint: crossesBranches ? DISCARD_HINT : undefined });
  }

  const plan = planUpdate(files, clean);
  refuseConflicts(plan, context);
  refuseObstacles(disk, {
    writes: plan.write.map(({ path }) => path),
    removals: new Set(plan.remove.map(({ path }) => path)),
    flagInTarget: (path) => manifests.target.get(path)?.flag,
  });
  await applyPlan(repo, plan, dirstate, target, context);
  const modesSet = plan['set-mode'].filter(({ state }) => state !== 'missing' && state !== 'removed');
  return { updated: plan.write.length + modesSet.length + plan.adopt.length, removed: plan.remove.length };
}

function refuseConflicts(plan: UpdatePlan, context: Context): void {
  const list = (files: UpdatePlan['keep'], problem: string): boolean => {
    for (const { path } of files) context.emit({ kind: 'warning', text: `${pathToText(path)}: ${problem}` });
    return files.length > 0;
  };
  if (list(plan['in-the-way'], 'untracked file differs')) {
    throw new ShoalError('state', 'untracked files in working directory differ from files in requested revision');
  }
  if (list(plan['needs-merge'], 'changed both locally and in the requested revision')) {
    throw new ShoalError('state', 'conflicting changes', {
      hint: `shoal cannot merge them; use 'hg update', or ${DISCARD_HINT}`,
    });
  }
}
