import { changedPaths, graft, moveWorkingCopy, refuseChanges } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, shortNode } from '@shoal/core';
import { summarizeChangesets } from '@shoal/inspect';
import { interruptedTargets, type Repo } from '@shoal/repo';
import { selectRevSet } from '@shoal/select';
import { commitRebased } from './commit.ts';
import { type Skip, skippedChangesets } from './obsolete.ts';
import { type NewParents, newParentFor, newParentsOf } from './plan.ts';
import { type RebaseState, writeRebaseState } from './state.ts';

export interface ReplayOptions {
  readonly tool?: string | undefined;
  /** Open the editor on each message. */
  readonly edit?: boolean | undefined;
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
  const status = (text: string) => context.emit({ kind: 'status', text });
  let mayResume = options.resumes;
  const skipped = skippedChangesets(repo, state);
  for (const [rev, title] of await titlesOf(repo, state, context)) {
    const known = state.results.get(rev);
    if (known !== undefined) {
      status(`already rebased ${title}${known === rev ? '' : ` as ${shortNode(repo.store.changelog.node(known))}`}`);
      continue;
    }
    const skip = skipped.get(rev);
    if (skip) {
      status(`note: not rebasing ${title}${await explainSkip(repo, skip, context)}`);
      if (skip !== 'divergent')
        state.results.set(rev, newParentFor(repo.store.changelog, repo.store.changelog.parents(rev)[0], state));
      continue;
    }
    status(`rebasing ${title}`);
    const parents = newParentsOf(repo.store.changelog, rev, state);
    const { p1, base } = parents;
    const p2 = state.collapse ? NULL_REV : parents.p2;
    // In a collapse, the changes of the earlier changesets are in the working copy.
    const holdsEarlier = state.collapse && [...state.results.values()].some((result) => result !== undefined);
    const isMerged = mayResume && (await holdsMergeOf(repo, rev, parents, !holdsEarlier, context));
    if (!isMerged) {
      const isHalfUpdated = interruptedTargets(repo).length > 0;
      if (mayResume && !isHalfUpdated && !holdsEarlier) await refuseChanges(repo, undefined, context);
      if (isHalfUpdated || repo.workingParents()[0] !== p1) await moveWorkingCopy(repo, p1, 'keep', context);
      const { unresolved } = await graft(
        repo,
        { rev, base, labels: LABELS, tool: options.tool, secondParent: p2, collapses: Boolean(state.collapse) },
        context,
      );
      if (unresolved > 0) return false;
    }
    mayResume = false;
    const result = state.collapse
      ? p1
      : await commitRebased(repo, { rev, p2, state, wasStopped: isMerged, edit: options.edit }, context);
    if (result === undefined) warnOfEmptyResult(title, context);
    state.results.set(rev, result ?? p1);
    writeRebaseState(repo, state);
  }
  context.emit({ kind: 'note', text: 'rebase merging completed' });
  return true;
}

export function warnOfEmptyResult(title: string, context: Context): void {
  context.emit({ kind: 'warning', text: `note: not rebasing ${title}, its destination already has all its changes` });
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
  if (repo.workingParents()[0] !== p1 || interruptedTargets(repo).length > 0) return false;
  return (
    repo.mergeState.read()?.other === repo.store.changelog.node(rev) ||
    (wasClean && (await changedPaths(repo, context)).length > 0)
  );
}

/**
 * Describes each changeset for messages. This runs before the first commit, so that `tip` is where the user last saw
 * it.
 */
export async function titlesOf(repo: Repo, state: RebaseState, context: Context): Promise<Map<Rev, string>> {
  const revs = await selectRevSet(repo, [`sort(${[...state.results.keys()].join('+')}, -topo)`], context, {
    withHidden: true,
  });
  return summarizeChangesets(repo, [...revs], 'rebase', context);
}
