/** Continues or aborts an unshelve that had to merge. Either way the temporary changesets are stripped. */

import { dropTemporaryFiles, moveWorkingCopy, reparent, setParents } from '@shoal/checkout';
import { type Context, NULL_NODE, NULL_REV, pathFromText, type RepoPath, ShoalError, silentContext } from '@shoal/core';
import { readBookmarks, setActiveBookmark, setWorkingBranch, workingBranch } from '@shoal/history';
import type { ChosenTexts } from '@shoal/hunks';
import { matchAll } from '@shoal/match';
import {
  clearIntent,
  declareIntent,
  interruptedTargets,
  notInProgress,
  type Repo,
  runOperation,
  unresolvedFiles,
} from '@shoal/repo';
import type { Changeset } from '@shoal/revlog';
import { statusByStat, workingStatus } from '@shoal/status';
import { type Dirstate, flagOfMode, isAdded } from '@shoal/worktree';
import { unlessEmpty } from '../commit/choose.ts';
import { committedPaths } from '../commit/working.ts';
import { replaceChangesets, withoutSuccessors } from '../replace/replace.ts';
import { chooseToUnshelve, shelveTheRest } from './partial.ts';
import { UNKNOWN_FILES } from './save.ts';
import { moveShelfToBackup, replaceShelf } from './shelves.ts';
import { clearUnshelveState, readUnshelveState, type UnshelveState } from './state.ts';

export function continueUnshelve(repo: Repo, keep: boolean | undefined, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const state = stateInProgress(repo);
    const [p1, p2] = repo.dirstate.parents();
    if (p1 !== state.pending || p2 !== state.shelf) throw parentsDiffer();
    if (unresolvedFiles(repo.mergeState.read()).length > 0) {
      throw new ShoalError('state', "unresolved conflicts, can't continue", {
        hint: "see 'shoal resolve', then 'shoal unshelve --continue'",
      });
    }
    const chosen = state.interactive ? await chooseToUnshelve(repo, state, context) : undefined;
    await completeMerge(repo, { ...state, keep: keep ?? state.keep }, 'add', chosen, context);
    context.emit({ kind: 'status', text: `unshelve of '${state.name}' complete` });
  });
}

export function abortUnshelve(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const state = stateInProgress(repo);
    const [p1] = repo.dirstate.parents();
    if (p1 !== state.pending && p1 !== state.original) throw parentsDiffer();
    await undoUnshelve(repo, state, context);
    context.emit({ kind: 'warning', text: `unshelve of '${state.name}' aborted` });
  });
}

/** Takes the shelf's changes out of the working copy again, and keeps the shelf. */
export async function undoUnshelve(repo: Repo, state: UnshelveState, context: Context): Promise<void> {
  const [p1] = repo.dirstate.parents();
  // The pending changes are in a temporary commit, so their files look clean. A sparse clone must still not drop
  // them.
  if (hasBegunMerging(repo) || (p1 === state.pending && (await holdsShelf(repo, state, context))))
    await moveWorkingCopy(repo, repo.store.changelog.rev(state.pending), 'discard', context, {
      keepsEveryFile: true,
    });
  clearIntent(repo.layout);
  await leaveUnshelve(repo, state, repo.dirstate.read(), context);
  await dropTemporaryFiles(repo, context);
}

/** Until the merge begins, every file in the working copy is as the user left it. */
export function hasBegunMerging(repo: Repo): boolean {
  return repo.workingParents()[1] !== NULL_REV || interruptedTargets(repo).length > 0;
}

/**
 * Whether the shelf is merged into the working copy. After a kill just after the merge, changed files are the only sign
 * of that.
 */
async function holdsShelf(repo: Repo, state: UnshelveState, context: Context): Promise<boolean> {
  if (!repo.store.changelog.has(state.shelf)) return false;
  return committedPaths(await workingStatus(repo, {}, context)).length > 0;
}

/**
 * Keeps the merged files as uncommitted changes. After `--continue`, hg leaves the shelf's untracked files added, and
 * so does shoal.
 */
export async function completeMerge(
  repo: Repo,
  state: UnshelveState,
  untracked: 'forget' | 'add',
  chosen: ChosenTexts | undefined,
  context: Context,
): Promise<void> {
  if (chosen && !unlessEmpty(chosen, context) && !chosen.isEverything) return undoUnshelve(repo, state, context);
  const { changelog } = repo.store;
  const pending = repo.manifest(changelog.rev(state.pending));
  const dirstate = repo.dirstate.read();
  setParents(dirstate, state.pending, NULL_NODE, pending);
  if (!(await changedAnything(repo, state, dirstate, context))) {
    context.emit({ kind: 'status', text: 'note: unshelved changes already existed in the working copy' });
  }
  const rest = chosen?.isEverything === false ? await shelveTheRest(repo, state, dirstate, chosen, context) : undefined;
  const keep = state.keep || rest !== undefined;
  if (untracked === 'forget')
    forgetUnknown(dirstate, changelog.read(changelog.rev(state.shelf)), (path) => !pending.get(path));
  declareIntent(repo.layout, { kind: 'end of unshelve', name: state.name, keep });
  await leaveUnshelve(repo, state, dirstate, context);
  restoreBranch(repo, state.branch, context);
  if (rest) replaceShelf(repo, rest, state.name);
  if (!keep) moveShelfToBackup(repo, state.name);
  clearIntent(repo.layout);
  await dropTemporaryFiles(repo, context, 'each');
}

/**
 * Whether the merge changed any file. A full status would fetch the earlier revisions, so this uses the local versions
 * that the merge state saved.
 */
async function changedAnything(
  repo: Repo,
  state: UnshelveState,
  dirstate: Dirstate,
  context: Context,
): Promise<boolean> {
  const status = await statusByStat(repo, dirstate, matchAll(), {}, context);
  if (committedPaths(status).length > 0) return true;
  const { changelog } = repo.store;
  const shelved = new Set(changelog.read(changelog.rev(state.shelf)).files);
  const [pending, shelf] = [repo.manifest(changelog.rev(state.pending)), repo.manifest(changelog.rev(state.shelf))];
  const [disk, conflicts] = [repo.workingCopy.view(), repo.mergeState.read()?.conflicts];
  return status.unsure.some((path) => {
    const [before, stats, conflict] = [pending.get(path), disk.file(path), conflicts?.get(path)];
    if (!stats || flagOfMode(stats.mode) !== before?.flag) return true;
    if (conflict?.kind !== 'file') return shelved.has(path) && shelf.get(path)?.node !== before.node;
    return !conflict.local.exists || !disk.read(path, stats).equals(repo.mergeState.localVersion(conflict.local.path));
  });
}

/** Restores the working copy's original parent without changing any file, and strips the temporary changesets. */
export async function leaveUnshelve(
  repo: Repo,
  state: UnshelveState,
  dirstate: Dirstate,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  if (dirstate.p1 !== state.original) await reparent(repo, dirstate, changelog.rev(state.original), context);
  repo.dirstate.write(dirstate);
  repo.mergeState.clear();
  // Ctrl-C is ignored from here on, since stopping would only leave temporary changesets behind.
  const temporary = withoutSuccessors(state.temporary.filter((node) => changelog.has(node)));
  await replaceChangesets(repo, temporary, { operation: 'shelve', backup: false, method: 'strip' }, silentContext());
  if (state.bookmark !== undefined && readBookmarks(repo).has(state.bookmark)) setActiveBookmark(repo, state.bookmark);
  clearUnshelveState(repo);
}

/** Untracks the files that were untracked when they were shelved. */
export function forgetUnknown({ entries }: Dirstate, shelf: Changeset, isNew: (path: RepoPath) => boolean): void {
  for (const path of shelf.extra.get(UNKNOWN_FILES)?.split('\0').map(pathFromText) ?? []) {
    if (isAdded(entries.get(path)) && isNew(path)) entries.delete(path);
  }
}

export function restoreBranch(repo: Repo, branch: string | undefined, context: Context): void {
  if (branch === undefined || branch === workingBranch(repo)) return;
  setWorkingBranch(repo, branch);
  context.emit({ kind: 'status', text: `marked working directory as branch ${branch}` });
}

function stateInProgress(repo: Repo): UnshelveState {
  const state = readUnshelveState(repo);
  if (!state) throw notInProgress(repo, 'unshelve');
  return state;
}

function parentsDiffer(): ShoalError {
  return new ShoalError('state', 'working directory parents do not match unshelve state', {
    hint: "use 'shoal unshelve --abort'; the shelf is kept",
  });
}
