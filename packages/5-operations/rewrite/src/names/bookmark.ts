import { type Context, type Rev, ShoalError, shortNode } from '@shoal/core';
import {
  activeBookmark,
  describeHidden,
  expandBookmark,
  hiddenRevs,
  isForwardMove,
  readBookmarks,
  resolvedDivergentBookmarks,
  setActiveBookmark,
  transact,
  trimBlanks,
  visibleView,
  withoutDivergenceSuffix,
  workingBranch,
  writeBookmarks,
} from '@shoal/history';
import { hasHooks, type Repo, runOperation } from '@shoal/repo';
import { selectRevisionOrWorking } from '@shoal/select';
import { refuseInvalidName } from './check.ts';

export interface BookmarkOptions {
  /** Allow a bookmark to move anywhere, or to have the name of a branch. */
  readonly force?: boolean | undefined;
  readonly inactive?: boolean | undefined;
}

interface BookmarkState {
  readonly all: Map<string, Rev>;
  active: string | undefined;
}

/** A shorter name is too likely to be the prefix of some node by chance to deserve a warning. */
const MIN_HASH_LIKE_LENGTH = 4;

/** Creates or moves bookmarks. Without a revset they go to the working copy's parent, and the first becomes active. */
export function setBookmarks(
  repo: Repo,
  written: readonly string[],
  revset: string | undefined,
  options: BookmarkOptions,
  context: Context,
): Promise<void> {
  return edit(repo, context, async (state) => {
    const [parent] = repo.workingParents();
    const chosen = revset === undefined ? 'working' : await selectRevisionOrWorking(repo, revset, context);
    const target = chosen === 'working' ? parent : chosen;
    const names = written.map(checkedName);
    if (hiddenRevs(repo).has(target)) {
      const name = shortNode(repo.store.changelog.node(target));
      context.emit({
        kind: 'warning',
        text: `bookmarking hidden changeset ${name}\n(${describeHidden(repo, name, target)})`,
      });
    }
    for (const name of names) {
      if (options.inactive && name === state.active) {
        state.active = undefined;
        continue;
      }
      if (!options.force) {
        if (state.all.has(name)) prepareMove(repo, state.all, name, target, context);
        else checkNewName(repo, name, context);
      }
      state.all.set(name, target);
    }
    if (chosen === 'working' && !options.inactive) state.active = names[0];
    else if (target !== parent && state.active === names[0]) state.active = undefined;
  });
}

export function renameBookmark(
  repo: Repo,
  from: string,
  written: string,
  options: BookmarkOptions,
  context: Context,
): Promise<void> {
  return edit(repo, context, (state) => {
    const [old, name] = [expandBookmark(repo, from), checkedName(written)];
    const rev = existingBookmark(state.all, old);
    if (!options.force) {
      if (state.all.has(name)) throw alreadyExists(name);
      checkNewName(repo, name, context);
    }
    state.all.delete(old);
    state.all.set(name, rev);
    if (state.active === old) state.active = options.inactive ? undefined : name;
  });
}

export function deleteBookmarks(repo: Repo, written: readonly string[], context: Context): Promise<void> {
  return edit(repo, context, (state) => {
    for (const name of new Set(written.map((name) => expandBookmark(repo, name)))) {
      existingBookmark(state.all, name);
      state.all.delete(name);
      if (state.active === name) state.active = undefined;
    }
  });
}

export function deactivateBookmark(repo: Repo, context: Context): Promise<void> {
  return edit(repo, context, (state) => {
    if (state.active === undefined)
      context.emit({ kind: 'status', text: state.all.size > 0 ? 'no active bookmark' : 'no bookmarks set' });
    state.active = undefined;
  });
}

export function existingBookmark(bookmarks: ReadonlyMap<string, Rev>, name: string): Rev {
  const rev = bookmarks.get(name);
  if (rev === undefined) throw new ShoalError('input', `bookmark '${name}' does not exist`);
  return rev;
}

function edit(repo: Repo, context: Context, change: (state: BookmarkState) => Promise<void> | void): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const state = { all: readBookmarks(repo), active: activeBookmark(repo) };
    const wasActive = state.active;
    await change(state);
    try {
      await transact(repo, 'bookmark', context, (transaction) => {
        writeBookmarks(repo, transaction, state.all);
        // The active bookmark is no part of a transaction, so it changes early only where a hook is to see it.
        if (hasHooks(repo.config, 'pretxnclose') || hasHooks(repo.config, 'pretxnclose-bookmark'))
          setActiveBookmark(repo, state.active);
      });
    } catch (error) {
      if (activeBookmark(repo) !== wasActive) setActiveBookmark(repo, wasActive);
      throw error;
    }
    setActiveBookmark(repo, state.active);
    repo.resources.noteChange(repo, 'commit');
  });
}

function checkedName(written: string): string {
  const name = trimBlanks(written);
  if (name === '') throw new ShoalError('input', 'bookmark names cannot consist entirely of whitespace');
  refuseInvalidName(name);
  return name;
}

function checkNewName(repo: Repo, name: string, context: Context): void {
  if (visibleView(repo).branchHeads().has(name) || name === workingBranch(repo)) {
    throw new ShoalError('input', 'a bookmark cannot have the name of an existing branch');
  }
  if (name.length < MIN_HASH_LIKE_LENGTH || visibleView(repo).findPrefix(name).length !== 1) return;
  context.emit({ kind: 'warning', text: `bookmark ${name} matches a changeset hash` });
  context.emit({ kind: 'warning', text: "(did you leave a -r out of a 'shoal bookmark' command?)" });
}

/**
 * Without `--force`, a bookmark may move only forwards or to one of its divergent bookmarks. The divergent bookmarks
 * that the move resolves are deleted.
 */
function prepareMove(repo: Repo, bookmarks: Map<string, Rev>, name: string, target: Rev, context: Context): void {
  const { changelog } = repo.store;
  const from = existingBookmark(bookmarks, name);
  const movesForward = from !== target && isForwardMove(repo, from, target);
  const joinsDivergent = [...bookmarks].some(
    ([other, rev]) => rev === target && withoutDivergenceSuffix(other) === withoutDivergenceSuffix(name),
  );
  if (movesForward)
    context.emit({ kind: 'status', text: `moving bookmark '${name}' forward from ${shortNode(changelog.node(from))}` });
  else if (!joinsDivergent) throw alreadyExists(name);
  for (const divergent of resolvedDivergentBookmarks(repo, bookmarks, name, target)) {
    if (movesForward || bookmarks.get(divergent) === target) bookmarks.delete(divergent);
  }
}

function alreadyExists(name: string): ShoalError {
  return new ShoalError('input', `bookmark '${name}' already exists (use -f to force)`);
}
