import { addRemoveMatching, describeCounts, dropTemporaryFiles, refuseToOverwrite } from '@shoal/checkout';
import { type Context, NULL_REV, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { ensureRevisions, isOnDisk } from '@shoal/files';
import { activeBookmark, setWorkingBranch, workingBranch } from '@shoal/history';
import { type ChosenTexts, refuseNonInteractive, writeText } from '@shoal/hunks';
import type { Matcher } from '@shoal/match';
import { clearIntent, declareIntent, type Repo, refuseUnresolved, runOperation } from '@shoal/repo';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { type StatusResult, workingStatus } from '@shoal/status';
import { type Dirstate, isAdded, isRemoved, StatSnapshot, setTracking, track, type WorkingCopy } from '@shoal/worktree';
import { chooseToCommit } from '../commit/choose.ts';
import { editMessage } from '../commit/message.ts';
import { statusOfChosen, takeSnapshot, type WorkingSnapshot } from '../commit/snapshot.ts';
import { committedPaths, hasNothingToCommit, refuseSubrepos, reportNothingChanged } from '../commit/working.ts';
import { overwrittenBy, prepareOverlay, writeOverlay } from './overlay.ts';
import { type LeftOver, leftOvers } from './partial.ts';
import { SHELVE_USER, saveShelf, temporaryChangeset } from './save.ts';
import { nameForShelf } from './shelves.ts';

export interface ShelveOptions {
  readonly patterns: FilePatterns;
  readonly name?: string | undefined;
  readonly message?: string | undefined;
  readonly edit?: boolean | undefined;
  readonly date?: string | undefined;
  /** If given, new files are added and missing ones removed first. The function formats each path for the messages. */
  readonly addRemove?: ((path: RepoPath) => string) | undefined;
  /** Take untracked files too. They come back untracked. */
  readonly unknown?: boolean | undefined;
  /** Leave the changes in the working copy as well. */
  readonly keep?: boolean | undefined;
  /** Ask which changes to take. */
  readonly interactive?: boolean | undefined;
}

/** Sets uncommitted changes aside. Gives the shelf's name, or `undefined` if there were none. */
export function shelve(repo: Repo, options: ShelveOptions, context: Context): Promise<string | undefined> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    refuseWhileMerging(repo);
    const [parent] = repo.workingParents();
    const { branch: parentBranch, description } = repo.store.changelog.read(parent);
    const name = nameForShelf(repo, options.name, activeBookmark(repo) ?? parentBranch);
    const dirstate = repo.dirstate.read();
    refuseSubrepos(dirstate);
    if (options.interactive) refuseNonInteractive(context);
    if (options.addRemove)
      await addRemoveMatching(repo, dirstate, matcher, { show: options.addRemove, similarity: 0 }, context);
    const found = await workingStatus(
      repo,
      { matcher, dirstate, unknown: options.unknown, scan: hasNothingToCommit },
      context,
    );
    for (const { path, reason } of found.bad) throw new ShoalError('input', `${pathToText(path)}: ${reason}`);
    const all = { ...found, added: [...found.added, ...found.unknown].sort() };
    const seen = new StatSnapshot(repo.workingCopy, options.interactive ? committedPaths(all) : []);
    const chosen = options.interactive ? await chooseToShelve(repo, dirstate, matcher, found, context) : undefined;
    if (options.interactive && !chosen) {
      reportNothingChanged(found.deleted.length, context);
      return undefined;
    }
    const status = chosen ? statusOfChosen(repo, parent, chosen) : all;
    const isWhole = matcher.always && !chosen;
    // A new branch name is shelved only if the whole working copy is.
    const branch = isWhole ? workingBranch(repo) : parentBranch;
    const paths = committedPaths(status).sort();
    if (paths.length === 0 && branch === parentBranch) {
      reportNothingChanged(status.deleted.length, context);
      return undefined;
    }

    const usual =
      parent === NULL_REV ? '(changes in empty repository)' : `changes to: ${description.split('\n', 1)[0]}`;
    const form = {
      ...status,
      text: options.message ?? usual,
      user: SHELVE_USER,
      isMerge: false,
      purpose: 'shelve.shelve',
    };
    const message = options.edit ? await editMessage(repo, form, context) : form.text;
    await fetchParentFiles(repo, parent, dirstate, status, context);
    const left = chosen ? leftOvers(chosen) : new Map<RepoPath, LeftOver>();
    const cleaned = paths.filter((path) => !left.has(path));
    const before = options.keep ? undefined : await prepareOverlay(repo, repo.manifest(parent), cleaned, context);
    const snapshot = await takeSnapshot(repo, dirstate, status, context, chosen);
    const draft = temporaryChangeset(repo, parent, snapshot, {
      message,
      branch,
      date: options.date,
      unknown: found.unknown,
    });
    const intent = { kind: 'shelve', name, keep: !before } as const;
    // Recovery writes the shelf's files again, which would displace the edits that were left out of them.
    await saveShelf(repo, name, [draft], () => left.size === 0 && declareIntent(repo.layout, intent), context);
    context.emit({ kind: 'status', text: `shelved as ${name}` });
    if (!before) {
      clearIntent(repo.layout);
      return name;
    }

    try {
      for (const path of chosen ? seen.written(paths) : await editedSince(repo, snapshot, context))
        throw changedWhileShelved(path, name);
      // The shelf records a forgotten file only as removed, and does not hold the contents that it has on the disk.
      const isForgotten = (path: RepoPath) => isRemoved(dirstate.entries.get(path));
      refuseToOverwrite(await overwrittenBy(repo, before, isForgotten, context), context);
    } catch (error) {
      clearIntent(repo.layout);
      throw error;
    }
    repo.workingCopy.prepareFolders([...left.keys()]);
    for (const [path, { flag, contents, from }] of left) {
      if (from !== path)
        context.emit({
          kind: 'status',
          text: `merging ${pathToText(from)} and ${pathToText(path)} to ${pathToText(path)}`,
        });
      else context.emit({ kind: 'status', text: `merging ${pathToText(path)}` });
      writeText(repo, { path, flag, replace: from === path }, contents);
      track(dirstate.entries, path);
    }
    await writeOverlay(repo, before, context);
    for (const path of [...before.removals, ...missingAdditions(repo.workingCopy, dirstate)])
      dirstate.entries.delete(path);
    for (const { path } of before.files)
      setTracking(dirstate.entries, path, { tracked: true, inFirstParent: true, fromMerge: false });
    repo.dirstate.write(dirstate);
    if (isWhole) setWorkingBranch(repo, parentBranch);
    repo.mergeState.clear();
    clearIntent(repo.layout);
    await dropTemporaryFiles(repo, context);
    const moved = new Set([...left.values()].map(({ from }) => from));
    const counts = {
      updated: before.files.length,
      merged: left.size,
      removed: before.removals.filter((path) => !moved.has(path)).length,
      unresolved: 0,
    };
    context.emit({ kind: 'status', text: describeCounts(counts) });
    return name;
  });
}

/** As in hg, the files that `--addremove` and `--unknown` bring in stay added if they are not chosen. */
async function chooseToShelve(
  repo: Repo,
  dirstate: Dirstate,
  matcher: Matcher,
  { unknown }: StatusResult,
  context: Context,
): Promise<ChosenTexts | undefined> {
  for (const path of unknown) track(dirstate.entries, path);
  if (!dirstate.entries.isEdited) return chooseToCommit(repo, matcher, context);
  const before = repo.dirstate.read();
  repo.dirstate.write(dirstate);
  try {
    return await chooseToCommit(repo, matcher, context);
  } catch (error) {
    repo.dirstate.write(before);
    throw error;
  }
}

export function refuseWhileMerging(repo: Repo): void {
  if (repo.workingParents()[1] !== NULL_REV) {
    throw new ShoalError('state', 'outstanding uncommitted merge', {
      hint: "use 'shoal commit' or 'shoal merge --abort'",
    });
  }
  refuseUnresolved(repo.mergeState.read());
}

/** All that committing `status` reads, in one batch: the earlier revisions of changed files and the sources of copies. */
export async function fetchParentFiles(
  repo: Repo,
  parent: Rev,
  { entries }: Dirstate,
  status: StatusResult,
  context: Context,
): Promise<void> {
  const manifest = repo.manifest(parent);
  const paths = committedPaths(status).flatMap((path) => [path, entries.get(path)?.copySource ?? path]);
  await ensureRevisions(
    repo,
    paths.flatMap((path) => manifest.get(path) ?? []),
    context,
  );
}

/** The added files that are missing. hg's shelve ends with an update, which forgets them. */
function missingAdditions(workingCopy: WorkingCopy, { entries }: Dirstate): RepoPath[] {
  const disk = workingCopy.view();
  return entries.nonNormal().flatMap(([path, entry]) => (isAdded(entry) && !disk.file(path) ? path : []));
}

/** A hook or an editor may have changed the files since they were read. */
async function editedSince(repo: Repo, { files }: WorkingSnapshot, context: Context): Promise<RepoPath[]> {
  const disk = repo.workingCopy.view();
  const edited: RepoPath[] = [];
  for (const { path, contents } of files) {
    const stats = disk.file(path);
    if (stats && !(await isOnDisk(disk, path, stats, contents, context))) edited.push(path);
  }
  return edited;
}

function changedWhileShelved(path: RepoPath, name: string): ShoalError {
  return new ShoalError('state', `'${pathToText(path)}' changed while it was being shelved`, {
    hint: `the working copy was left as it is, and shelf ${name} has the earlier state`,
  });
}
