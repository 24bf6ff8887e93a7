import { graft, refuseUnwritable } from '@shoal/checkout';
import {
  type Context,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  silentContext,
  toRev,
} from '@shoal/core';
import { applyBundle } from '@shoal/exchange';
import { moveToBackup } from '@shoal/filemerge';
import { activeBookmark, pathCopies, setActiveBookmark, workingBranch } from '@shoal/history';
import { type ChosenTexts, refuseNonInteractive } from '@shoal/hunks';
import { matchAll } from '@shoal/match';
import { clearIntent, declareIntent, type Repo, refuseOutsideChanges, runOperation } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { includeTemporarily, type StatusResult, sparseScope, workingStatus } from '@shoal/status';
import { type Dirstate, StatSnapshot, setCopySource, setTracking } from '@shoal/worktree';
import { addChangeset } from '../commit/changeset.ts';
import { markCommitted, takeSnapshot } from '../commit/snapshot.ts';
import { committedPaths } from '../commit/working.ts';
import { findPartlyWritten } from '../partly-written.ts';
import { completeMerge, forgetUnknown, hasBegunMerging, leaveUnshelve, restoreBranch, undoUnshelve } from './finish.ts';
import { overwrittenBy, prepareOverlay, writeOverlay } from './overlay.ts';
import { chooseToUnshelve } from './partial.ts';
import { temporaryChangeset, temporaryPhase } from './save.ts';
import { fetchParentFiles, refuseWhileMerging } from './shelve.ts';
import { listShelves, moveShelfToBackup, readShelfNode, requireShelf, shelfFile } from './shelves.ts';
import { writeUnshelveState } from './state.ts';

export interface UnshelveOptions {
  /** By default, the newest shelf. */
  readonly name?: string | undefined;
  readonly keep?: boolean | undefined;
  /** Ask which changes to bring back. The others stay in the shelf. */
  readonly interactive?: boolean | undefined;
  readonly tool?: string | undefined;
}

/** A shelf whose changeset is in the store, within a transaction that is still open. */
interface RestoredShelf {
  readonly name: string;
  readonly rev: Rev;
  /** The new branch name that was shelved, if there is one. */
  readonly branch: string | undefined;
  readonly transaction: Transaction;
  /** The first revision that the transaction added. */
  readonly first: Rev;
}

const LABELS = ['working-copy', 'shelved change', 'parent of shelved change'] as const;

/** Brings a shelf's changes back, uncommitted. Returns false if conflicts remain for the user. */
export function unshelve(repo: Repo, options: UnshelveOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    refuseWhileMerging(repo);
    const name = options.name ?? listShelves(repo)[0]?.name;
    if (name === undefined) throw new ShoalError('state', 'no shelved changes to apply!');
    if (options.name === undefined) context.emit({ kind: 'status', text: `unshelving change '${name}'` });
    requireShelf(repo, name);
    if (options.interactive) refuseNonInteractive(context);
    const dirstate = repo.dirstate.read();

    using transaction = repo.store.transaction();
    const shelf = await restoreChangeset(repo, transaction, name, context);
    refuseOutsideChanges(repo, repo.store.changelog.parents(shelf.rev)[0], shelf.rev, 'unshelve');
    const { files } = repo.store.changelog.read(shelf.rev);
    const isOnParent = repo.store.changelog.parents(shelf.rev)[0] === repo.workingParents()[0];
    const mustMerge = (status: StatusResult) => !isOnParent || committedPaths(status).length > 0;
    const before = new StatSnapshot(repo.workingCopy, files);
    // `--abort` discards any change that is not in the temporary commit, so status must scan before a merge.
    const status = await workingStatus(
      repo,
      { dirstate, candidates: files, scan: options.interactive || !isOnParent || mustMerge },
      context,
    );
    if (files.some((path) => status.deleted.includes(path))) {
      throw new ShoalError('state', 'shelved change touches missing files', {
        hint: 'run shoal status to see which files are missing',
      });
    }
    if (options.interactive || mustMerge(status))
      return await mergeShelf(repo, shelf, { dirstate, status }, options, context);
    const keep = options.keep ?? false;
    const beforeWriting = () => {
      before.refuseWrites('unshelve');
      declareIntent(repo.layout, { kind: 'unshelve', name, keep });
    };
    await applyInPlace(repo, shelf, dirstate, beforeWriting, context);
    if (!keep) moveShelfToBackup(repo, name);
    clearIntent(repo.layout);
    return true;
  });
}

/**
 * After a kill, writes the shelf's files to the working copy again. A file that was edited since is backed up. Returns
 * false, and does nothing, if the working copy has other parents now.
 */
export async function reapplyShelf(repo: Repo, name: string, context: Context): Promise<boolean> {
  const [parent, other] = repo.workingParents();
  using transaction = repo.store.transaction();
  const shelf = await restoreChangeset(repo, transaction, name, context);
  if (repo.store.changelog.parents(shelf.rev)[0] !== parent || other !== NULL_REV) return false;
  const changes = [...repo.manifest(parent).diff(repo.manifest(shelf.rev))];
  const ours = await findPartlyWritten(
    repo,
    changes.flatMap(({ before, after }) => [before ?? [], after ?? []].flat()),
    context,
  );
  const disk = repo.workingCopy.view();
  for (const { path } of changes) if (disk.file(path) && !ours.has(path)) moveToBackup(repo, path, pathToText, context);
  repo.workingCopy.removeIfFiles(changes.map(({ path }) => path));
  await applyInPlace(repo, shelf, repo.dirstate.read(), () => {}, context);
  return true;
}

async function restoreChangeset(
  repo: Repo,
  transaction: Transaction,
  name: string,
  context: Context,
): Promise<RestoredShelf> {
  const { changelog } = repo.store;
  const first = toRev(changelog.length);
  const node = readShelfNode(repo, name);
  const quiet: Context = { ...context, emit: (event) => event.kind !== 'status' && context.emit(event) };
  const unbundle = async () =>
    (await applyBundle(repo, transaction, shelfFile(repo, name, 'hg'), { phase: temporaryPhase(repo) }, quiet)).revs.at(
      -1,
    );
  const rev = (node && changelog.find(node)) ?? (await unbundle()) ?? NULL_REV;
  if (rev === NULL_REV) throw new ShoalError('corrupt', `the bundle of shelved change '${name}' is empty`);
  const { branch } = changelog.read(rev);
  return {
    name,
    rev,
    branch: branch === changelog.read(changelog.parents(rev)[0]).branch ? undefined : branch,
    transaction,
    first,
  };
}

/** On the shelf's own parent, with no other changes, there is nothing to merge and the history stays untouched. */
async function applyInPlace(
  repo: Repo,
  shelf: RestoredShelf,
  dirstate: Dirstate,
  beforeWriting: () => void,
  context: Context,
): Promise<void> {
  const { entries } = dirstate;
  const [parent] = repo.workingParents();
  const [before, after, changeset] = [
    repo.manifest(parent),
    repo.manifest(shelf.rev),
    repo.store.changelog.read(shelf.rev),
  ];
  const paths = [...before.diff(after)].map(({ path }) => path);
  const overlay = await prepareOverlay(repo, after, paths, context);
  refuseUnwritable(
    repo,
    entries,
    overlay.files.map(({ path }) => path),
    overlay.removals,
  );
  const copies = await pathCopies(repo, parent, shelf.rev, matchAll(), context);
  const scope = await sparseScope(repo, context);
  shelf.transaction[Symbol.dispose]();
  beforeWriting();

  includeTemporarily(
    repo,
    paths.filter((path) => !scope.matches(path)),
    'for merging',
    context,
  );
  const disk = repo.workingCopy.view();
  const isUntracked = (path: RepoPath) => !entries.has(path);
  const deleted = overlay.removals.filter((path) => isUntracked(path) && disk.file(path));
  for (const path of [...(await overwrittenBy(repo, overlay, isUntracked, context)), ...deleted])
    moveToBackup(repo, path, pathToText, context);
  await writeOverlay(repo, overlay, context);
  for (const path of paths) {
    setTracking(entries, path, {
      tracked: after.get(path) !== undefined,
      inFirstParent: before.get(path) !== undefined,
      fromMerge: false,
    });
    setCopySource(entries, path, copies.get(path));
  }
  forgetUnknown(dirstate, changeset, () => true);
  repo.dirstate.write(dirstate);
  restoreBranch(repo, shelf.branch, context);
}

/**
 * Commits the pending changes temporarily, and grafts the shelf onto them. hg does the same, so it can continue or
 * abort the unshelve.
 */
async function mergeShelf(
  repo: Repo,
  { name, rev, branch, transaction, first }: RestoredShelf,
  { dirstate, status }: { readonly dirstate: Dirstate; readonly status: StatusResult },
  { keep = false, interactive = false, tool }: UnshelveOptions,
  context: Context,
): Promise<boolean> {
  const { changelog } = repo.store;
  const [parent] = repo.workingParents();
  const hasPending = committedPaths(status).length > 0;
  if (hasPending) {
    context.emit({
      kind: 'status',
      text: "temporarily committing pending changes (restore with 'shoal unshelve --abort')",
    });
    await fetchParentFiles(repo, parent, dirstate, status, context);
  }
  const snapshot = await takeSnapshot(repo, dirstate, status, context);
  const draft = temporaryChangeset(repo, parent, snapshot, {
    message: 'pending changes temporary commit',
    branch: workingBranch(repo),
  });
  const pending = changelog.node(hasPending ? await addChangeset(repo, transaction, draft, context) : parent);
  const temporary = Array.from({ length: changelog.length - first }, (_, index) =>
    changelog.node(toRev(first + index)),
  );
  const state = {
    name,
    original: dirstate.p1,
    pending,
    shelf: changelog.node(rev),
    temporary,
    branch,
    keep,
    interactive,
    bookmark: activeBookmark(repo),
  };
  // The state is written before the transaction commits, so that no kill leaves temporary changesets that `--abort`
  // does not know of.
  writeUnshelveState(repo, state);
  transaction.commit();

  try {
    setActiveBookmark(repo, undefined);
    if (hasPending) markCommitted(repo, dirstate, snapshot, pending);
    context.emit({ kind: 'status', text: 'rebasing shelved changes' });
    const { unresolved } = await graft(repo, { rev, labels: LABELS, tool, secondParent: 'while-unresolved' }, context);
    if (unresolved > 0) return false;
  } catch (error) {
    if (!hasBegunMerging(repo))
      await leaveUnshelve(repo, state, repo.dirstate.read(), { ...context, signal: new AbortController().signal });
    throw error;
  }
  let chosen: ChosenTexts | undefined;
  try {
    chosen = interactive ? await chooseToUnshelve(repo, state, context) : undefined;
  } catch (error) {
    await undoUnshelve(repo, state, silentContext());
    throw error;
  }
  await completeMerge(repo, state, 'forget', chosen, context);
  return true;
}
