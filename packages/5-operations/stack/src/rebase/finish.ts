/** Finishes or aborts a rebase. */

import { dropTemporaryFiles, moveWorkingCopy } from '@shoal/checkout';
import { type Context, type Node, type Rev, shortNode, withHint } from '@shoal/core';
import { obsolescenceOf, Phases, PUBLIC, readBookmarks, setActiveBookmark } from '@shoal/history';
import { isCheckedOut, type Repo } from '@shoal/repo';
import { descendants } from '@shoal/revlog';
import { replaceChangesets, withoutSuccessors, writesMarkers } from '@shoal/rewrite';
import { clearRebaseState, movedChangesets, type RebaseState, type StoredRebaseState } from './state.ts';

const WAY_ON = "fix the problem and use 'shoal rebase --continue', or use 'shoal rebase --abort' to undo the rebase";

/** Each changeset that was moved, with its successor unless it became empty. */
export type NodeChanges = ReadonlyMap<Node, readonly Node[]>;

/** Moves the working copy and the bookmarks to the rebased changesets, and takes the originals out. */
export async function finishRebase(repo: Repo, state: RebaseState, context: Context): Promise<NodeChanges> {
  const newParent = state.results.get(state.originalParent) ?? state.originalParent;
  if (!isCheckedOut(repo, newParent)) {
    context.emit({ kind: 'note', text: 'update back to initial working directory parent' });
    await moveWorkingCopy(repo, newParent, 'keep', context, { sparesEqualFiles: true }).catch((error: unknown) =>
      Promise.reject(withHint(error, WAY_ON)),
    );
  }
  await dropTemporaryFiles(repo, context);
  const { changelog } = repo.store;
  const moves = new Map(movedChangesets(state).map(({ source, result }) => [source, result]));
  // The bookmark is activated before the strip, since a kill during the strip leaves a state file that can no longer be
  // read for it.
  const marked = state.bookmark === undefined ? undefined : readBookmarks(repo).get(state.bookmark);
  if (marked !== undefined && (moves.get(marked) ?? marked) === newParent) setActiveBookmark(repo, state.bookmark);
  const targets = new Map([...moves].map(([source, result]) => [changelog.node(source), changelog.node(result)]));
  const successorsOf = ({ result, dropped }: { result: Rev; dropped: boolean }) =>
    dropped && (!state.collapse || result === state.destination) ? [] : [changelog.node(result)];
  const changes = new Map(movedChangesets(state).map((move) => [changelog.node(move.source), successorsOf(move)]));
  // What was skipped for being obsolete has its markers already.
  const { obsolete } = obsolescenceOf(repo);
  const replacements = new Map(
    [...changes].filter(
      ([node, successors]) => successors.length > 0 || !writesMarkers(repo) || !obsolete.has(changelog.rev(node)),
    ),
  );
  await replaceChangesets(
    repo,
    replacements,
    { operation: 'rebase', moves: targets, method: state.keep ? 'keep' : undefined },
    context,
  );
  clearRebaseState(repo);
  context.emit({ kind: 'note', text: 'rebase completed' });
  return changes;
}

/**
 * Returns to where the rebase began and strips its new changesets, unless they have become public or gained
 * descendants.
 */
export async function undoRebase(repo: Repo, state: StoredRebaseState, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const warn = (text: string) => context.emit({ kind: 'warning', text: `warning: ${text}` });
  const made = [...new Set(movedChangesets(state).map(({ result }) => result))].filter(
    (rev) => !state.destinations.has(rev) && !state.results.has(rev),
  );
  const phases = new Phases(repo);
  const published = made.filter((rev) => phases.of(rev) === PUBLIC).map((rev) => shortNode(changelog.node(rev)));
  const hasNewDescendants = [...descendants(changelog, made)].length > made.length;
  if (published.length > 0) warn(`can't clean up public changesets ${published.join(', ')}`);
  if (hasNewDescendants) warn("new changesets detected on destination branch, can't strip");
  if (published.length === 0 && !hasNewDescendants) {
    const visited = [state.originalParent, ...state.destinations, ...state.results.values()];
    if (visited.includes(repo.workingParents()[0]))
      await moveWorkingCopy(repo, state.originalParent, 'discard', context);
    await replaceChangesets(
      repo,
      withoutSuccessors(made.map((rev) => changelog.node(rev))),
      { operation: 'backup', method: 'strip' },
      context,
    );
  }
  if (state.bookmark && readBookmarks(repo).has(state.bookmark)) setActiveBookmark(repo, state.bookmark);
}
