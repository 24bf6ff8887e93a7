/** Runs one step in the working copy. */
import {
  changedPaths,
  describeCounts,
  dropSecondParent,
  graft,
  moveWorkingCopy,
  undoOrphanedMergeState,
} from '@shoal/checkout';
import { type Context, type Rev, ShoalError } from '@shoal/core';
import { setWorkingBranch, workingBranch } from '@shoal/history';
import { interruptedTargets, type Repo } from '@shoal/repo';
import { commitWorkingCopy } from '@shoal/rewrite';
import type { Step } from './plan/step.ts';
import { fieldsOf, SOURCE_EXTRA } from './record.ts';
import type { HisteditState } from './state.ts';

const LABELS = ['already edited', 'current change', 'parent of current change'] as const;

/** Goes to the state's parent, and merges the step's changes there. Returns whether no conflict remains. */
export async function applyStep(
  repo: Repo,
  { parent }: HisteditState,
  { verb, node }: Step,
  context: Context,
): Promise<boolean> {
  const { changelog } = repo.store;
  const rev = changelog.rev(node);
  await moveWorkingCopy(repo, changelog.rev(parent), 'keep', context);
  const { unresolved } = await graft(repo, { rev, labels: LABELS }, context);
  // On its own parent a changeset is only checked out, and that is no merge to report.
  if (unresolved === 0 && changelog.parentNodes(rev)[0] === parent) repo.mergeState.clear();
  if (verb !== 'edit') setWorkingBranch(repo, changelog.read(rev).branch);
  return unresolved === 0;
}

/** Moves the working copy, and says what changed if anything did. */
export async function moveAndCount(
  repo: Repo,
  target: Rev,
  changes: 'keep' | 'discard',
  context: Context,
): Promise<void> {
  const counts = await moveWorkingCopy(repo, target, changes, context);
  if (Object.values(counts).some((count) => count > 0)) context.emit({ kind: 'status', text: describeCounts(counts) });
}

export async function commitStep(repo: Repo, step: Step, context: Context): Promise<void> {
  const { description, branch, ...fields } = fieldsOf(repo, step);
  const edit = step.verb === 'mess' || step.verb === 'edit';
  setWorkingBranch(repo, branch);
  await commitWorkingCopy(repo, { ...fields, message: description, edit, purpose: `histedit.${step.verb}` }, context);
}

/** Commits what the user left in the working copy, if anything, as the result of `step`. */
export async function commitLeftChanges(repo: Repo, step: Step, context: Context): Promise<void> {
  if (step.verb !== 'base' && (await isDirty(repo, context))) await commitStep(repo, step, context);
  await refusePending(repo, context);
  repo.mergeState.clear();
}

async function isDirty(repo: Repo, context: Context): Promise<boolean> {
  const isNewBranch = workingBranch(repo) !== repo.store.changelog.read(repo.workingParents()[0]).branch;
  return isNewBranch || (await changedPaths(repo, context, { scan: true })).length > 0;
}

async function refusePending(repo: Repo, context: Context): Promise<void> {
  if (!(await isDirty(repo, context))) return;
  throw new ShoalError('state', 'working copy has pending changes', {
    hint: 'amend, commit, or revert them and run histedit --continue, or abort with histedit --abort',
  });
}

/** Whether the working copy's parent is what the first step committed, which the state does not yet say. */
export function holdsCommitOfStep(repo: Repo, { parent, steps: [step] }: HisteditState): boolean {
  const { changelog } = repo.store;
  const [rev] = repo.workingParents();
  return (
    step !== undefined &&
    changelog.parentNodes(rev)[0] === parent &&
    changelog.read(rev).extra.get(SOURCE_EXTRA) === step.node
  );
}

/** After a kill or a failure, finds out whether the first step got into the working copy. Half of an update is undone. */
export async function wasApplied(repo: Repo, state: HisteditState, step: Step, context: Context): Promise<boolean> {
  undoOrphanedMergeState(repo);
  const [current] = repo.workingParents();
  if (interruptedTargets(repo).length > 0) {
    await moveWorkingCopy(repo, current, 'keep', context);
  } else if (holdsCommitOfStep(repo, state)) return true;
  else if (repo.store.changelog.node(current) === state.parent) {
    dropSecondParent(repo);
    if (repo.mergeState.read()?.other === step.node || (await isDirty(repo, context))) return true;
  }
  await refusePending(repo, context);
  return false;
}
