import type { RepoPath, Task } from '@shoal/core';
import { compareStamp } from '../compare.ts';
import type { DirstateEntry } from '../dirstate/entry.ts';
import { DiskView } from '../disk.ts';

/** Files and their stamps, in a form that is cheap to hand to another thread. */
export interface StampBatch {
  readonly root: string;
  readonly paths: RepoPath[];
  /** Mode, size and mtime, for each path in turn. */
  readonly stamps: number[];
}

const STAMP_FIELDS = 3;

export function addToBatch({ paths, stamps }: StampBatch, path: RepoPath, entry: DirstateEntry): void {
  paths.push(path);
  stamps.push(entry.mode, entry.size, entry.mtime);
}

/** Finds the files that are gone or no longer have their stamp. */
export const CHECK_STAMPS: Task<StampBatch, RepoPath[]> = {
  name: 'check-stamps',
  run({ root, paths, stamps }) {
    const disk = new DiskView(root);
    return paths.filter((path, index) => {
      const at = index * STAMP_FIELDS;
      const stamp = { mode: stamps[at] ?? 0, size: stamps[at + 1] ?? 0, mtime: stamps[at + 2] ?? 0 };
      const stats = disk.visibleFile(path);
      return !stats || compareStamp(stamp, stats) !== 'clean';
    });
  },
};
