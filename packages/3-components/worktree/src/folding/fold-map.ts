import type { RepoPath } from '@shoal/core';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { trackedIn } from '../dirstate/track.ts';
import type { WorkingView } from '../view.ts';
import { foldPath } from './fold.ts';
import { DiskSpelling } from './spelling.ts';

/**
 * Finds the paths of a set by other spellings of them. The set is loaded only once the file system turns out to fold a
 * name.
 */
export class FoldMap {
  private byFold: Map<string, RepoPath[]> | undefined;
  private readonly disk: DiskSpelling;

  constructor(
    view: WorkingView,
    private readonly paths: () => Iterable<RepoPath>,
  ) {
    this.disk = new DiskSpelling(view);
  }

  static ofTracked(view: WorkingView, entries: DirstateEntries): FoldMap {
    return new FoldMap(view, () => trackedIn(entries));
  }

  /** The path in the set that is spelled differently from `path` but names the same file on this file system. */
  aliasOf(path: RepoPath): RepoPath | undefined {
    if (!this.disk.mayFold(path)) return undefined;
    return this.foldedMatchesOf(path).find((other) => this.disk.areSame(path, other));
  }

  /** The paths in the set that some file system would treat as `path`. This does not read the disk. */
  foldedMatchesOf(path: RepoPath): RepoPath[] {
    if (!this.byFold) {
      this.byFold = new Map();
      this.add(this.paths());
    }
    return this.byFold.get(foldPath(path))?.filter((other) => other !== path) ?? [];
  }

  /** Tells the map of paths that were added to the set after it was loaded. */
  add(paths: Iterable<RepoPath>): void {
    const { byFold } = this;
    if (!byFold) return;
    for (const path of paths) {
      const key = foldPath(path);
      const known = byFold.get(key);
      if (!known) byFold.set(key, [path]);
      else if (!known.includes(path)) known.push(path);
    }
  }
}
