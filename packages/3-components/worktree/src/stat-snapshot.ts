import type { Stats } from 'node:fs';
import { pathToText, type RepoPath, ShoalError } from '@shoal/core';
import type { WorkingCopy } from './working-copy.ts';

/**
 * The `lstat` results of some paths at one moment. A fetch, a hook or a prompt can take minutes, and editors take no
 * lock. So a command takes a snapshot before it decides what to do with files, and checks it just before it overwrites
 * or deletes them.
 */
export class StatSnapshot {
  private readonly recorded = new Map<RepoPath, Stats | undefined>();

  constructor(
    private readonly workingCopy: WorkingCopy,
    paths: Iterable<RepoPath> = [],
  ) {
    this.add(paths);
  }

  /** Calls `lstat` on the paths that are not in the snapshot yet. */
  add(paths: Iterable<RepoPath>): void {
    const disk = this.workingCopy.view();
    for (const path of paths) if (!this.recorded.has(path)) this.recorded.set(path, disk.visibleFile(path));
  }

  /** Records an `lstat` result that the caller already has. */
  set(path: RepoPath, stats: Stats | undefined): void {
    this.recorded.set(path, stats);
  }

  readonly get = (path: RepoPath): Stats | undefined => this.recorded.get(path);

  /**
   * The paths that were written or created since the snapshot. Deleted files are left out, since they hold nothing to
   * lose.
   */
  written(paths: Iterable<RepoPath> = this.recorded.keys()): RepoPath[] {
    const disk = this.workingCopy.view();
    return [...paths].filter((path) => {
      const [then, now] = [this.recorded.get(path), disk.visibleFile(path)];
      return now && !(now.ctimeMs === then?.ctimeMs && now.size === then.size && now.ino === then.ino);
    });
  }

  /**
   * Throws if a path was written since the snapshot. The error says that nothing was changed, so call this before any
   * change.
   */
  refuseWrites(operation: string, paths?: Iterable<RepoPath>): void {
    const [path] = this.written(paths);
    if (path !== undefined) throw changedMeanwhile(path, operation);
  }
}

export function changedMeanwhile(path: RepoPath, operation: string): ShoalError {
  return new ShoalError('state', `'${pathToText(path)}' changed during the ${operation}`, {
    hint: 'nothing was changed; run the command again',
  });
}
