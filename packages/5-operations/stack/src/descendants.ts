/** What becomes of the changesets above one that is rewritten. */
import { type Context, type Node, pathToText, type Rev, ShoalError } from '@shoal/core';
import { activeBookmark, obsolescenceOf, visibleView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { type Replacements, refuseToReplace, writesMarkers } from '@shoal/rewrite';
import { prefetchRebase } from './rebase/prefetch.ts';
import { proceed, type RebaseOutcome } from './rebase/rebase.ts';
import { replayInMemory, stepsOf } from './rebase/replay.ts';
import { movedChangesets, type RebaseState, writeRebaseState } from './rebase/state.ts';

/** The descendants of `revs` that follow a rewrite of them. Those that are obsolete, or above one that is, stay. */
export function changesetsAbove(repo: Repo, revs: readonly Rev[]): Rev[] {
  const [view, { obsolete }] = [visibleView(repo), obsolescenceOf(repo)];
  const above = [...view.descendants(revs)].filter((rev) => !revs.includes(rev));
  const staying = new Set(view.descendants(above.filter((rev) => obsolete.has(rev))));
  return above.filter((rev) => !staying.has(rev));
}

function stateFor(repo: Repo, revs: readonly Rev[], destination: Rev): RebaseState {
  const results = new Map(revs.map((rev) => [rev, undefined]));
  return {
    originalParent: repo.workingParents()[0],
    destination,
    keep: false,
    keepBranches: true,
    bookmark: activeBookmark(repo),
    results,
  };
}

/** Rebases `revs` onto `destination` in an open transaction. A conflict is an error, with `hint` as the way on. */
export async function restackInMemory(
  repo: Repo,
  transaction: Transaction,
  { revs, destination, hint }: { readonly revs: readonly Rev[]; readonly destination: Rev; readonly hint: string },
  context: Context,
): Promise<Replacements> {
  if (revs.length === 0) return new Map();
  const { changelog } = repo.store;
  const state = stateFor(repo, revs, destination);
  await prefetchRebase(repo, state, context);
  const stopped = await replayInMemory(repo, transaction, stepsOf(repo, state, context), state, {}, context);
  if (stopped)
    throw new ShoalError('state', `${stopped.title} would conflict in ${pathToText(stopped.conflict)}`, { hint });
  return new Map(
    movedChangesets(state).map(({ source, result, dropped }): [Node, Node[]] => [
      changelog.node(source),
      dropped ? [] : [changelog.node(result)],
    ]),
  );
}

/**
 * Starts an ordinary rebase of what is above `old` onto `successor`, which stops at a conflict. Without markers, `old` is a
 * part of it that is done already, so that it leaves the history with the others.
 */
export async function rebaseAbove(
  repo: Repo,
  old: Rev,
  successor: Rev,
  tool: string | undefined,
  context: Context,
): Promise<RebaseOutcome> {
  const revs = changesetsAbove(repo, [old]);
  const state = stateFor(repo, revs, successor);
  if (!writesMarkers(repo)) state.results.set(old, successor);
  refuseToReplace(repo, [...state.results.keys()], 'rebase', []);
  await prefetchRebase(repo, state, context);
  writeRebaseState(repo, state);
  return proceed(repo, state, { tool, resumes: false }, context);
}
