import { parentPath, type RepoPath, ROOT_PATH } from '@shoal/core';

/** Maps each folder above any of `paths` to the first of those paths below it. Parents come before their children. */
export function foldersOf(paths: Iterable<RepoPath>): Map<RepoPath, RepoPath> {
  const firstFileIn = new Map<RepoPath, RepoPath>();
  const add = (folder: RepoPath, file: RepoPath): void => {
    if (folder === ROOT_PATH || firstFileIn.has(folder)) return;
    add(parentPath(folder), file);
    firstFileIn.set(folder, file);
  };
  for (const path of paths) add(parentPath(path), path);
  return firstFileIn;
}
