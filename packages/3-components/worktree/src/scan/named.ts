import fs from 'node:fs';
import {
  describeError,
  isSystemError,
  parentPath,
  pathToText,
  type RepoPath,
  ROOT_PATH,
  ShoalError,
} from '@shoal/core';
import type { DirstateEntries } from '../dirstate/entries.ts';
import type { WorkingView } from '../view.ts';
import type { BadPath } from './walk.ts';

/** Refuses a path that leads through a link or into a nested repository. */
export function refuseLinkOrNestedRepo(disk: WorkingView, path: RepoPath): void {
  const refuse = (problem: string, folder: RepoPath) =>
    new ShoalError('unsafe', `path '${pathToText(path)}' ${problem} '${pathToText(folder)}'`);
  for (
    let folder = parentPath(path);
    folder !== ROOT_PATH && !disk.isVisibleFolder(folder);
    folder = parentPath(folder)
  ) {
    if (disk.visibleFile(folder)?.isSymbolicLink()) throw refuse('traverses symbolic link', folder);
  }
  const nested = disk.nestedRepoAround(path);
  if (nested !== undefined) throw refuse('is inside nested repo', nested);
}

/** Those of the user's explicit paths that are special files, or are neither on the disk nor in the dirstate. */
export function badNamedPaths(disk: WorkingView, entries: DirstateEntries, paths: readonly RepoPath[]): BadPath[] {
  return paths.toSorted().flatMap((path) => {
    if (!entries.has(path)) refuseLinkOrNestedRepo(disk, path);
    try {
      const type = specialType(fs.lstatSync(disk.systemPath(path)));
      return type ? { path, reason: `unsupported file type (type is ${type})` } : [];
    } catch (error) {
      if (!isSystemError(error)) throw error;
      return entries.has(path) || !entries.keys(path).next().done ? [] : { path, reason: describeError(error) };
    }
  });
}

function specialType(stats: fs.Stats): string | undefined {
  if (stats.isFIFO()) return 'fifo';
  if (stats.isSocket()) return 'socket';
  if (stats.isCharacterDevice()) return 'character device';
  return stats.isBlockDevice() ? 'block device' : undefined;
}
