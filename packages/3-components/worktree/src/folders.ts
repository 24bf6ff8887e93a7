import { parentPath, type RepoPath, ROOT_PATH } from '@shoal/core';

/** Maps each folder above any of `paths` to the first of those paths below it. Parents come before their children. */
export function foldersOf(paths: Iterable<RepoPath>): Map<RepoPath, RepoPath> {
  const firstFileIn = new Map<RepoPath, RepoPath>();
  const add = (folder: RepoPath, file: RepoPath): void => {
    if (folder === ROOT_PATH || firstFileIn.has(folder)) return;
    add(parentPath(folder), file);
    firstFileIn.set(folder, file);
  };
  let last = ROOT_PATH;
  for (const path of paths) {
    const folder = parentPath(path);
    // Comparing with the last folder costs less than hashing, and paths mostly come sorted.
    if (folder !== last) add(folder, path);
    last = folder;
  }
  return firstFileIn;
}
