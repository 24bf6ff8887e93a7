/** The two ends of a rebase. */

import { dropTemporaryFiles, moveWorkingCopy } from '@shoal/checkout';
import { type Context, shortNode } from '@shoal/core';
import { Phases, PUBLIC, readBookmarks, setActiveBookmark } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { descendants } from '@shoal/revlog';
import { replaceChangesets, withoutSuccessors } from '../replace/replace.ts';
import { clearRebaseState, movedChangesets, type RebaseState, type StoredRebaseState } from './state.ts';

/** The working copy and the bookmarks follow their changesets, and the originals go. */
export async function finishRebase(repo: Repo, state: RebaseState, context: Context): Promise<void> {
  const home = state.results.get(state.originalParent) ?? state.originalParent;
  if (home !== repo.workingParents()[0]) {
    context.emit({ kind: 'note', text: 'update back to initial working directory parent' });
    await moveWorkingCopy(repo, home, 'keep', context);
  }
  await dropTemporaryFiles(repo, context);
  const { changelog } = repo.store;
  const moves = new Map(movedChangesets(state).map(({ source, result }) => [source, result]));
  // Before the strip, since a kill during that leaves a state that no longer names the bookmark.
  const marked = state.bookmark === undefined ? undefined : readBookmarks(repo).get(state.bookmark);
  if (marked !== undefined && (moves.get(marked) ?? marked) === home) setActiveBookmark(repo, state.bookmark);
  const replacements = new Map([...moves].map(([source, result]) => [changelog.node(source), changelog.node(result)]));
  await replaceChangesets(repo, replacements, { topic: 'rebase', keep: state.keep }, context);
  clearRebaseState(repo);
  context.emit({ kind: 'note', text: 'rebase completed' });
}

/** Goes back to where the rebase began, and strips what it made, unless something has come to depend on that. */
export async function undoRebase(repo: Repo, state: StoredRebaseState, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const warn = (text: string) => context.emit({ kind: 'warning', text: `warning: ${text}` });
  const made = [...new Set(movedChangesets(state).map(({ result }) => result))].filter(
    (rev) => !state.destinations.has(rev) && !state.results.has(rev),
  );
  const phases = new Phases(repo);
  const published = made.filter((rev) => phases.of(rev) === PUBLIC).map((rev) => shortNode(changelog.node(rev)));
  const hasGrown = [...descendants(changelog, made)].length > made.length;
  if (published.length > 0) warn(`can't clean up public changesets ${published.join(', ')}`);
  if (hasGrown) warn("new changesets detected on destination branch, can't strip");
  if (published.length === 0 && !hasGrown) {
    const visited = [state.originalParent, ...state.destinations, ...state.results.values()];
    if (visited.includes(repo.workingParents()[0]))
      await moveWorkingCopy(repo, state.originalParent, 'discard', context);
    await replaceChangesets(
      repo,
      withoutSuccessors(made.map((rev) => changelog.node(rev))),
      { topic: 'backup' },
      context,
    );
  }
  if (state.bookmark && readBookmarks(repo).has(state.bookmark)) setActiveBookmark(repo, state.bookmark);
}
