import type { Stats } from 'node:fs';
import type { FileFlag, RepoPath } from '@shoal/core';

/** One file of a checkout. Plain data, so that a worker can write it. */
export interface FileWrite {
  readonly path: RepoPath;
  readonly flag: FileFlag;
  /** Whether a file that is there may go. Given an earlier look at it, it may only if it has not been written since. */
  readonly replace: boolean | SeenStats;
}

/** Without `ctime`, which also moves when another hard link to the file is replaced. */
export type SeenStats = Pick<Stats, 'ino' | 'size' | 'mtimeMs'>;

/** For `Placement.replace`: only the file that `stats` describe may go. */
export function onlyAsSeen(stats: Stats | undefined): SeenStats | false {
  return stats ? { ino: stats.ino, size: stats.size, mtimeMs: stats.mtimeMs } : false;
}
