import { changedPaths, type GraftConflict, graft, moveWorkingCopy, refuseChanges } from '@shoal/checkout';
import { type Context, checkpoint, NULL_REV, type Rev, shortNode } from '@shoal/core';
import { transact } from '@shoal/history';
import { summarizeChangesets } from '@shoal/inspect';
import { interruptedTargets, isCheckedOut, type Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { unlinkingOnFailure } from '@shoal/rewrite';
import { selectRevSet } from '@shoal/select';
import { commitRebased } from './commit.ts';
import { type MergeChoices, rebaseInMemory, rebasesInMemory } from './in-memory.ts';
import { type Skip, skippedChangesets } from './obsolete.ts';
import { type NewParents, newParentFor, newParentsOf } from './plan.ts';
import { movedChangesets, type RebaseState, writeRebaseState } from './state.ts';

export interface ReplayOptions extends MergeChoices {
  /** Whether the working copy may hold the merge of the next changeset. */
  readonly resumes: boolean;
}

const LABELS = ['dest', 'source', 'parent of source'] as const;

/** Merges and commits each changeset that is still to do, one line of history at a time. False if conflicts stop it. */
export async function replay(
  repo: Repo,
  state: RebaseState,
  options: ReplayOptions,
  context: Context,
): Promise<boolean> {
  const steps = stepsOf(repo, state, context);
  const inMemory = !state.collapse && rebasesInMemory(repo);
  let mayResume = options.resumes;
  for (;;) {
    const staysInMemory = inMemory && !mayResume;
    const before = movedChangesets(state).length;
    const step = staysInMemory
      ? await transact(repo, 'rebase', context, (transaction) =>
          unlinkingOnFailure(repo, () => replayInMemory(repo, transaction, steps, state, options, context)),
        )
      : (await steps.next()).value;
    if (staysInMemory) writeRebaseState(repo, state);
    if (!step && options.edit && movedChangesets(state).length > before) continue;
    if (!step) break;
    if (!(await replayOnDisk(repo, step, state, { ...options, resumes: mayResume }, context))) return false;
    mayResume = false;
    writeRebaseState(repo, state);
  }
  repo.resources.noteChange(repo, 'commit');
  context.emit({ kind: 'note', text: 'rebase merging completed' });
  return true;
}

interface Step {
  readonly rev: Rev;
  readonly title: string;
}

/** The changesets that need a merge. Each is announced when its turn comes, and so are those that are passed over. */
export async function* stepsOf(repo: Repo, state: RebaseState, context: Context): AsyncGenerator<Step, undefined> {
  const { changelog } = repo.store;
  const status = (text: string) => context.emit({ kind: 'status', text });
  const skipped = skippedChangesets(repo, state);
  for (const [rev, title] of await titlesOf(repo, state, context)) {
    const [known, skip] = [state.results.get(rev), skipped.get(rev)];
    if (known !== undefined)
      status(`already rebased ${title}${known === rev ? '' : ` as ${shortNode(changelog.node(known))}`}`);
    else if (skip) {
      status(`note: not rebasing ${title}${await explainSkip(repo, skip, context)}`);
      if (skip !== 'divergent') state.results.set(rev, newParentFor(changelog, changelog.parents(rev)[0], state));
    } else {
      status(`rebasing ${title}`);
      yield { rev, title };
    }
  }
}

/**
 * Takes steps until one has a conflict, and returns that one. With `edit` it makes just one changeset, so that no
 * message is lost.
 */
export async function replayInMemory(
  repo: Repo,
  transaction: Transaction,
  steps: AsyncGenerator<Step, undefined>,
  state: RebaseState,
  { tool, edit }: MergeChoices,
  context: Context,
): Promise<(Step & GraftConflict) | undefined> {
  for (let step = (await steps.next()).value; step; step = (await steps.next()).value) {
    await checkpoint(context.signal);
    const outcome = await rebaseInMemory(repo, transaction, { rev: step.rev, state, tool, edit }, context);
    if (typeof outcome === 'object') return { ...step, ...outcome };
    if (outcome === 'empty' && !state.collapse) warnOfEmpty(step, context);
    if (outcome === 'done' && edit) break;
  }
  return undefined;
}

async function replayOnDisk(
  repo: Repo,
  step: Step,
  state: RebaseState,
  { tool, edit, resumes }: ReplayOptions,
  context: Context,
): Promise<boolean> {
  const { rev } = step;
  const parents = newParentsOf(repo.store.changelog, rev, state);
  const { p1, base } = parents;
  const p2 = state.collapse ? NULL_REV : parents.p2;
  // In a collapse, the changes of the earlier changesets are in the working copy.
  const holdsEarlier = state.collapse && [...state.results.values()].some((result) => result !== undefined);
  const isMerged = resumes && (await holdsMergeOf(repo, rev, parents, !holdsEarlier, context));
  if (!isMerged) {
    const isHalfUpdated = interruptedTargets(repo).length > 0;
    if (resumes && !isHalfUpdated && !holdsEarlier) await refuseChanges(repo, undefined, context);
    if (!isCheckedOut(repo, p1)) await moveWorkingCopy(repo, p1, 'keep', context);
    const { unresolved } = await graft(
      repo,
      { rev, base, labels: LABELS, tool, secondParent: p2, collapses: Boolean(state.collapse) },
      context,
    );
    if (unresolved > 0) return false;
  }
  const result = state.collapse
    ? p1
    : await commitRebased(repo, { rev, p2, state, wasStopped: isMerged, edit }, context);
  if (result === undefined) warnOfEmpty(step, context);
  state.results.set(rev, result ?? p1);
  return true;
}

function warnOfEmpty({ title }: Step, { emit }: Context): void {
  emit({ kind: 'warning', text: `note: not rebasing ${title}, its destination already has all its changes` });
}

async function explainSkip(repo: Repo, skip: Skip, context: Context): Promise<string> {
  if (skip === 'pruned') return ', it has no successor';
  if (skip === 'divergent') return ' and its descendants as this would cause divergence';
  return `, already in destination as ${(await summarizeChangesets(repo, [skip.successor], 'rebase', context)).get(skip.successor)}`;
}

/**
 * Whether the working copy holds the merge of `rev`. The right parent is not enough: the rebase may have stopped before
 * the merge, and committing then would lose the changeset.
 */
async function holdsMergeOf(
  repo: Repo,
  rev: Rev,
  { p1 }: NewParents,
  wasClean: boolean,
  context: Context,
): Promise<boolean> {
  if (!isCheckedOut(repo, p1)) return false;
  return (
    repo.mergeState.read()?.other === repo.store.changelog.node(rev) ||
    (wasClean && (await changedPaths(repo, context)).length > 0)
  );
}

/**
 * Describes each changeset for messages. This runs before the first commit, so that `tip` is where the user last saw
 * it.
 */
async function titlesOf(repo: Repo, state: RebaseState, context: Context): Promise<Map<Rev, string>> {
  const revs = await selectRevSet(repo, [`sort(${[...state.results.keys()].join('+')}, -topo)`], context, {
    withHidden: true,
  });
  return summarizeChangesets(repo, [...revs], 'rebase', context);
}
