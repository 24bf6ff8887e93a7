import type { Stats } from 'node:fs';
import type { FileFlag, RepoPath } from '@shoal/core';

/** One file of a checkout. Plain data, so that a worker can write it. */
export interface FileWrite {
  readonly path: RepoPath;
  readonly flag: FileFlag;
  /** Whether an existing file may be replaced. With stats, it may be only if it still has those stats. */
  readonly replace: boolean | ExpectedStats;
}

/** Leaves out `ctime`, which also changes when another hard link to the file is replaced. */
export type ExpectedStats = Pick<Stats, 'ino' | 'size' | 'mtimeMs'>;

/** A value for `FileWrite.replace` that allows replacing only the file that `stats` describe. */
export function expectedStats(stats: Stats | undefined): ExpectedStats | false {
  return stats ? { ino: stats.ino, size: stats.size, mtimeMs: stats.mtimeMs } : false;
}
