/**
 * The working files that a narrower narrowspec drops. By the time they are removed the store no longer has them, so
 * their contents cannot be compared. `.hg/shoal/droppable` is a derived file that lists those that the dirstate alone
 * does not show to be clean, but that may go: each path with the version of its stats. Without it they stay on the disk.
 */
import { type Context, pathToText, type RepoPath, versionOfStats } from '@shoal/core';
import { DerivedFile, type Repo } from '@shoal/repo';
import { compareStats, type DirstateEntry, isAdded, type StatSnapshot } from '@shoal/worktree';

const DROPPABLE = new DerivedFile<[path: RepoPath, version: string][]>('droppable', 1, 'shoal');

/** Lets `paths` be deleted for as long as they have the stats in `seen`. */
export function markDroppable(repo: Repo, paths: readonly RepoPath[], seen: StatSnapshot): void {
  const { entries } = repo.dirstate.read();
  const unproven = paths.filter((path) => !isClean(entries.get(path), seen.get(path)));
  DROPPABLE.write(
    repo.layout,
    unproven.map((path) => [path, versionOfStats(seen.get(path))]),
  );
}

/** Untracks the files outside the store's narrowspec, and deletes those that hold no edit. */
export function removeDroppedFiles(repo: Repo, context: Context): void {
  const { scope } = repo.storeNarrowSpec.read();
  const dirstate = repo.dirstate.read();
  const dropped = [...dirstate.entries.keys()].filter((path) => !scope.matches(path)).sort();
  if (dropped.length === 0) return;
  const droppable = new Map(DROPPABLE.read(repo.layout));
  const disk = repo.workingCopy.view();
  const gone: RepoPath[] = [];
  for (const path of dropped) {
    const stats = disk.file(path);
    if (!stats || isClean(dirstate.entries.get(path), stats) || droppable.get(path) === versionOfStats(stats))
      gone.push(path);
    else context.emit({ kind: 'status', text: `not deleting possibly dirty file ${pathToText(path)}` });
  }
  // The files go first, since the dirstate is what tells a repeated call of them.
  repo.workingCopy.removeIfFiles(gone);
  for (const path of dropped) dirstate.entries.delete(path);
  repo.dirstate.write(dirstate);
  DROPPABLE.write(repo.layout, []);
}

function isClean(entry: DirstateEntry | undefined, stats: ReturnType<StatSnapshot['get']>): boolean {
  if (!entry?.tracked || entry.fromMerge || isAdded(entry) || !stats) return false;
  return compareStats(entry, stats) === 'clean';
}
