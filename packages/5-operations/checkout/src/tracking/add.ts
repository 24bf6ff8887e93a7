import type { Context, RepoPath } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import { type Repo, runOperation } from '@shoal/repo';
import { selectWorkingFiles } from '@shoal/select';
import { refuseOutsideSparse, type StatusResult, statusByStat } from '@shoal/status';
import {
  type Dirstate,
  type DirstateEntries,
  FoldMap,
  isTracked,
  removedIn,
  track,
  type WorkingView,
} from '@shoal/worktree';
import { includeFoldersOf } from '../sparse/edit.ts';
import { checkCase, checkName, refuseClashes } from './check-names.ts';
import { type EditOptions, editDirstate, reportFile, type SelectionOptions, warn, warnOfBadPaths } from './edit.ts';

const COPIES_IN_MEMORY = 3;

export interface AddOptions extends SelectionOptions {
  /** First include the folders of the named files in the sparse checkout. */
  readonly sparse?: boolean | undefined;
}

/** Tracks the files that match. Returns false if a named file could not be added. */
export function add(repo: Repo, options: AddOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    if (options.sparse) await includeFoldersOf(repo, matcher.files, context);
    return editDirstate(repo, options, (dirstate) => addMatching(repo, dirstate, matcher, options, context));
  });
}

async function addMatching(
  repo: Repo,
  dirstate: Dirstate,
  matcher: Matcher,
  options: EditOptions,
  context: Context,
): Promise<boolean> {
  const { show } = options;
  const { entries } = dirstate;
  const status = await statusByStat(repo, dirstate, matcher, { unknown: true }, context);
  warnOfBadPaths(context, status.bad, show);
  const disk = repo.workingCopy.view();
  const isNotAlias = notAliasOfTracked(disk, entries);
  const known = matcher.files.filter((path) => entries.has(path) && matcher.matches(path) && isNotAlias(path));
  const forgotten = forgottenFiles(disk, entries, matcher);
  const paths = [...new Set([...newFiles(disk, entries, status, matcher), ...forgotten, ...known])].sort();
  checkCase(repo.config, entries, paths, context);
  for (const path of paths) reportFile(context, matcher.isExact(path), `adding ${show(path)}`);
  await refuseOutsideSparse(
    repo,
    paths.filter((path) => !entries.has(path)),
    context,
  );
  return (options.dryRun || trackFiles(repo, entries, paths, options, context)) && status.bad.length === 0;
}

/** The unknown files, and the ignored ones that are named outright. */
export function newFiles(
  disk: WorkingView,
  entries: DirstateEntries,
  { unknown }: StatusResult,
  matcher: Matcher,
): RepoPath[] {
  const named = matcher.files.filter((path) => !entries.has(path) && matcher.matches(path) && disk.visibleFile(path));
  return [...new Set([...unknown, ...named])].sort();
}

/** The files that are marked as removed but are on the disk. */
export function forgottenFiles(disk: WorkingView, entries: DirstateEntries, matcher: Matcher): RepoPath[] {
  return removedIn(entries)
    .filter((path) => matcher.matches(path) && disk.visibleFile(path))
    .filter(notAliasOfTracked(disk, entries));
}

/**
 * After a rename that changed only the case, the old name still finds the file on some file systems. It must not be
 * tracked beside the new name.
 */
function notAliasOfTracked(disk: WorkingView, entries: DirstateEntries): (path: RepoPath) => boolean {
  const tracked = FoldMap.ofTracked(disk, entries);
  return (path) => isTracked(entries.get(path)) || tracked.aliasOf(path) === undefined;
}

/** Tracks `paths`, or none of them if any name is refused. Returns whether all of them exist. */
export function trackFiles(
  repo: Repo,
  entries: DirstateEntries,
  paths: readonly RepoPath[],
  { show }: EditOptions,
  context: Context,
): boolean {
  for (const path of paths) checkName(repo.config, path, context);
  refuseClashes(entries, paths);
  const disk = repo.workingCopy.view();
  const limit = repo.config.get('ui.large-file-limit');
  let foundAll = true;
  for (const path of paths) {
    const file = disk.visibleFile(path);
    if (file && limit > 0 && file.size > limit) {
      const megabytes = Math.floor((COPIES_IN_MEMORY * file.size) / 1e6);
      warn(context, `${show(path)}: up to ${megabytes} MB of RAM may be required to manage this file`);
      warn(context, `(use 'shoal revert ${show(path)}' to cancel the pending addition)`);
    }
    if (!file) {
      const problem = disk.lstat(path) ? 'not added: only files and symlinks supported currently' : 'does not exist!';
      warn(context, `${show(path)} ${problem}`);
      foundAll = false;
    } else if (!track(entries, path)) warn(context, `${show(path)} already tracked!`);
  }
  return foundAll;
}
