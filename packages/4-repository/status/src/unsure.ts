import { type Context, ignoringIoErrors, type RepoPath, tryLock } from '@shoal/core';
import { type Repo, workingLockFile } from '@shoal/repo';
import { type Dirstate, normalEntry, stampOf } from '@shoal/worktree';
import { type ContentComparison, compareContents } from './contents.ts';

/**
 * Compares the contents of files that `lstat` left unsure with the first parent, and gives the clean ones new stamps in
 * `dirstate`.
 */
export async function compareUnsureFiles(
  repo: Repo,
  dirstate: Dirstate,
  paths: readonly RepoPath[],
  context: Context,
): Promise<ContentComparison> {
  // The time is taken before any file is read. A file with an earlier mtime cannot change again and keep its stamp.
  const now = ignoringIoErrors(() => repo.dirstate.now()) ?? 0;
  const manifest = repo.manifest(repo.parentRev(dirstate.p1));
  const files = new Map(paths.map((path) => [path, manifest.get(path)]));
  const comparison = await compareContents(
    repo,
    [...files.values()].flatMap((file) => file ?? []),
    context,
  );
  for (const [path, file] of files) if (!file) comparison.different.push(path);
  for (const [path, stats] of comparison.same) {
    const stamp = stampOf(stats);
    if (stamp.mtime < now) dirstate.entries.set(path, normalEntry(stamp));
  }
  return comparison;
}

/**
 * Writes the new stamps, to save the next command the same comparisons. It does nothing if the lock is taken or the
 * dirstate has changed.
 */
export function saveStamps(repo: Repo, dirstate: Dirstate): void {
  ignoringIoErrors(() => {
    using lock = tryLock(workingLockFile(repo.layout), `working directory of ${repo.root}`);
    if (lock && repo.dirstate.version() === dirstate.version) repo.dirstate.write(dirstate);
  });
}
