import { parentPath, type RepoPath, type Task } from '@shoal/core';
import { compareStamp } from '../compare.ts';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { DiskView } from '../disk/view.ts';

/** The files of one folder that have an entry, in a form that is cheap to hand to another thread. */
export interface StampedFolder {
  readonly folder: RepoPath;
  readonly paths: RepoPath[];
  /** Mode, size and mtime, for each path in turn. */
  readonly stamps: number[];
}

const STAMP_FIELDS = 3;

export function groupByFolder(
  entries: DirstateEntries,
  matches: (path: RepoPath) => boolean,
): Map<RepoPath, StampedFolder> {
  const groups = new Map<RepoPath, StampedFolder>();
  let group: StampedFolder | undefined;
  for (const [path, { mode, size, mtime }] of entries) {
    if (!matches(path)) continue;
    const folder = parentPath(path);
    if (group?.folder !== folder) {
      group = groups.get(folder) ?? { folder, paths: [], stamps: [] };
      groups.set(folder, group);
    }
    group.paths.push(path);
    group.stamps.push(mode, size, mtime);
  }
  return groups;
}

/** Finds the files that are missing or no longer match their stamp. */
export const CHECK_STAMPS: Task<{ readonly root: string; readonly folders: readonly StampedFolder[] }, RepoPath[]> = {
  name: 'check-stamps',
  run({ root, folders }) {
    const disk = new DiskView(root);
    return folders.flatMap(({ paths, stamps }) =>
      paths.filter((path, index) => {
        const at = index * STAMP_FIELDS;
        const stamp = { mode: stamps[at] ?? 0, size: stamps[at + 1] ?? 0, mtime: stamps[at + 2] ?? 0 };
        const stats = disk.visibleFile(path);
        return !stats || compareStamp(stamp, stats) !== 'clean';
      }),
    );
  },
};
