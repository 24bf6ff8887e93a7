/** The two ends of a rebase. */

import { dropTemporaryFiles, moveWorkingCopy } from '@shoal/checkout';
import { type Context, type Rev, shortNode } from '@shoal/core';
import {
  Phases,
  PUBLIC,
  readBookmarks,
  resolvedDivergentBookmarks,
  setActiveBookmark,
  transact,
  writeBookmarks,
} from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, descendants } from '@shoal/revlog';
import { strip } from '../strip/strip.ts';
import { clearRebaseState, movedChangesets, type RebaseState, type StoredRebaseState } from './state.ts';

/** The working copy and the bookmarks follow their changesets, and the originals go. */
export async function finishRebase(repo: Repo, state: RebaseState, context: Context): Promise<void> {
  const home = state.results.get(state.originalParent) ?? state.originalParent;
  if (home !== repo.workingParents()[0]) {
    context.emit({ kind: 'note', text: 'update back to initial working directory parent' });
    await moveWorkingCopy(repo, home, 'keep', context);
  }
  await dropTemporaryFiles(repo, context);
  const moves = new Map(movedChangesets(state).map(({ source, result }) => [source, result]));
  await moveBookmarks(repo, moves, context);
  if (state.bookmark && readBookmarks(repo).get(state.bookmark) === home) setActiveBookmark(repo, state.bookmark);
  if (!state.keep) await stripAll(repo, withoutNeeded(repo, [...moves.keys()], context), 'rebase', context);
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
    await stripAll(repo, made, 'backup', context);
  }
  if (state.bookmark && readBookmarks(repo).has(state.bookmark)) setActiveBookmark(repo, state.bookmark);
}

async function moveBookmarks(repo: Repo, moves: ReadonlyMap<Rev, Rev>, context: Context): Promise<void> {
  const bookmarks = readBookmarks(repo);
  const moving = [...bookmarks].flatMap(([name, rev]) => {
    const target = moves.get(rev);
    return target === undefined ? [] : { name, target };
  });
  if (moving.length === 0) return;
  for (const { name, target } of moving) {
    for (const twin of resolvedDivergentBookmarks(repo, bookmarks, name, target)) bookmarks.delete(twin);
    bookmarks.set(name, target);
  }
  await transact(repo, 'cleanup', context, (transaction) => writeBookmarks(repo, transaction, bookmarks));
}

/** A changeset may have gained a child while the rebase was stopped, by a pull for one. */
function withoutNeeded(repo: Repo, revs: readonly Rev[], context: Context): Rev[] {
  const { changelog } = repo.store;
  const doomed = new Set(revs);
  const children = [...descendants(changelog, revs)].filter((rev) => !doomed.has(rev));
  const phases = new Phases(repo);
  const kept = new Set(ancestors(changelog, [...children, ...revs.filter((rev) => phases.of(rev) === PUBLIC)]));
  const names = revs.filter((rev) => kept.has(rev)).map((rev) => shortNode(changelog.node(rev)));
  if (names.length > 0) {
    const cause = children.length > 0 ? 'orphaned descendants' : 'public changesets';
    context.emit({ kind: 'warning', text: `warning: ${cause} detected, not stripping ${names.sort().join(', ')}` });
  }
  return revs.filter((rev) => !kept.has(rev));
}

function stripAll(repo: Repo, revs: readonly Rev[], topic: string, context: Context): Promise<void> {
  const all = new Set(revs);
  const roots = revs.filter((rev) => !repo.store.changelog.parents(rev).some((parent) => all.has(parent)));
  const backup = repo.config.get('rewrite.backup-bundle') ? topic : undefined;
  return strip(
    repo,
    roots.sort((a, b) => a - b),
    { backup },
    context,
  );
}
