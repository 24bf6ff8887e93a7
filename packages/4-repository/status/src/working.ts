import type { Context, RepoPath } from '@shoal/core';
import { IgnoreMatcher, type IgnorePattern, type Matcher, matchAll } from '@shoal/match';
import { type Repo, refuseStaleNarrowSpec, scopeOfSparseConfig } from '@shoal/repo';
import { badNamedPaths, compareStats, type Dirstate, FoldMap, isAdded } from '@shoal/worktree';
import { findCandidates } from './candidates.ts';
import { ignorePatterns } from './ignore.ts';
import { trackedPaths } from './list.ts';
import { sparseConfig } from './sparse/scope.ts';
import { emptyStatus, type StatusExtras, type StatusResult, sortStatus } from './status.ts';
import { compareUnsureFiles, saveStamps } from './unsure.ts';

export interface StatusOptions extends StatusExtras {
  readonly matcher?: Matcher | undefined;
  /** For a caller that has read the dirstate and will write it. Files found to be clean get new stamps in it. */
  readonly dirstate?: Dirstate | undefined;
  /**
   * The watcher misses writes through a memory map or a hard link, so a command that destroys files that seem clean
   * must scan. A function is given the status that the watcher led to, and returns whether to scan after all.
   */
  readonly scan?: boolean | ((status: StatusResult) => boolean) | undefined;
  /** Paths to check even if the watcher does not report them. */
  readonly candidates?: readonly RepoPath[] | undefined;
}

/** The status as far as `lstat` alone can tell. */
export interface StatStatus extends StatusResult {
  /** Tracked files that only their contents can show to be clean or modified. */
  readonly unsure: RepoPath[];
  readonly isFromWatcher: boolean;
}

/** The status of the working copy against its first parent. It never waits for a lock. */
export async function workingStatus(repo: Repo, options: StatusOptions, context: Context): Promise<StatusResult> {
  const { matcher = matchAll(), dirstate = repo.dirstate.read() } = options;
  const { unsure, isFromWatcher, ...status } = await statusByStat(repo, dirstate, matcher, options, context);
  if (unsure.length > 0) {
    const { different, unreadable } = await compareUnsureFiles(repo, dirstate, unsure, context);
    for (const path of different) status.modified.push(path);
    for (const path of unreadable) status.deleted.push(path);
    if (!options.dirstate && dirstate.entries.isEdited) saveStamps(repo, dirstate);
  }
  if (isFromWatcher && typeof options.scan === 'function' && options.scan(status)) {
    // The first pass has already given any warnings about the ignore files.
    const quiet: Context = { ...context, emit: (event) => event.kind !== 'warning' && context.emit(event) };
    return workingStatus(repo, { ...options, scan: true }, quiet);
  }
  if (options.clean) {
    const changed = new Set([status.modified, status.added, status.deleted].flat());
    for (const path of trackedPaths(dirstate.entries, matcher)) if (!changed.has(path)) status.clean.push(path);
  }
  return sortStatus(status);
}

/** The part of status that reads no file, and so never fetches. Its lists are in no order. */
export async function statusByStat(
  repo: Repo,
  dirstate: Dirstate,
  matcher: Matcher,
  options: Omit<StatusOptions, 'clean' | 'matcher' | 'dirstate'>,
  context: Context,
): Promise<StatStatus> {
  refuseStaleNarrowSpec(repo);
  const { entries } = dirstate;
  const disk = repo.workingCopy.view();
  const patterns = options.unknown || options.ignored ? ignorePatterns(repo, context) : undefined;
  // The sparse rules limit only the search for untracked files, so that no rule can hide a change to a tracked one.
  const sparse = patterns && (await sparseConfig(repo, context));
  const bad = badNamedPaths(disk, entries, matcher.files);
  const candidates = await findCandidates(
    repo,
    { dirstate, matcher, ignore: patterns, sparse, ignoredToo: options.ignored ?? false, scan: options.scan === true },
    context,
  );
  const status = { ...emptyStatus(), bad: [...bad, ...candidates.unreadable] };

  const unsure: RepoPath[] = [];
  const untracked: RepoPath[] = [];
  const inside = repo.narrowScope;
  const nonNormal = new Map(entries.nonNormal());
  for (const path of new Set([
    ...candidates.paths,
    ...(options.candidates ?? []),
    ...nonNormal.keys(),
    ...entries.editedPaths(),
    ...(sparse ? matcher.files : matcher.files.filter((path) => entries.has(path))),
  ])) {
    if (!inside.matches(path) || !matcher.matches(path)) continue;
    const entry = nonNormal.get(path) ?? entries.get(path);
    const stats = disk.visibleFile(path);
    if (!entry) {
      if (stats) untracked.push(path);
    } else if (!entry.tracked) status.removed.push(path);
    else if (!stats) status.deleted.push(path);
    else if (entry.fromMerge) status.modified.push(path);
    else if (isAdded(entry)) status.added.push(path);
    else {
      const verdict = compareStats(entry, stats);
      if (verdict !== 'clean') (verdict === 'changed' ? status.modified : unsure).push(path);
    }
  }
  if (patterns && untracked.length > 0) {
    const scope = scopeOfSparseConfig(repo.root, sparse);
    const known = new FoldMap(repo.workingCopy.view(), () => entries.keys());
    listUntracked(
      status,
      untracked.filter((path) => (scope.matches(path) || matcher.isExact(path)) && known.aliasOf(path) === undefined),
      patterns,
      options,
    );
  }
  return { ...status, unsure, isFromWatcher: candidates.isFromWatcher ?? false };
}

function listUntracked(status: StatusResult, paths: RepoPath[], patterns: IgnorePattern[], wanted: StatusExtras): void {
  const ignore = new IgnoreMatcher(patterns);
  for (const path of paths) {
    const kind = ignore.covers(path) ? 'ignored' : 'unknown';
    if (wanted[kind]) status[kind].push(path);
  }
}
