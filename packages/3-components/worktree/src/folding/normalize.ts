import { childPath, parentPath, type RepoPath, ROOT_PATH } from '@shoal/core';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { hasTrackedAt, removedIn, trackedIn } from '../dirstate/track.ts';
import { foldersOf } from '../folders.ts';
import type { WorkingView } from '../view.ts';
import { FoldMap } from './fold-map.ts';
import { DiskSpelling } from './spelling.ts';

/**
 * Normalizes the names that a user types, as hg does: to the spelling in the dirstate, or else to that on the disk.
 * Other names stay as typed.
 */
export class NameNormalizer {
  private readonly disk: DiskSpelling;
  private readonly files: FoldMap;
  private readonly folders: FoldMap;
  private readonly removed: FoldMap;
  private known: DirstateEntries | undefined;

  /** `read` is called only on a file system that folds names. */
  constructor(
    view: WorkingView,
    private readonly read: () => DirstateEntries,
  ) {
    this.disk = new DiskSpelling(view);
    this.files = new FoldMap(view, () => trackedIn(this.entries));
    this.removed = new FoldMap(view, () => removedIn(this.entries));
    this.folders = new FoldMap(view, () => foldersOf(trackedIn(this.entries)).keys());
  }

  normalize(path: RepoPath): RepoPath {
    if (path === ROOT_PATH || !this.disk.mayFold(path) || hasTrackedAt(this.entries, path)) return path;
    const known = this.files.aliasOf(path) ?? this.folders.aliasOf(path);
    if (known !== undefined) return known;
    if (this.entries.has(path)) return path;
    const removed = this.disk.isFolder(path) ? undefined : this.removed.aliasOf(path);
    if (removed !== undefined) return removed;
    const [folder, name] = [this.normalize(parentPath(path)), this.disk.nameOf(path)];
    return folder === parentPath(path) && path.endsWith(name) ? path : childPath(folder, name);
  }

  /**
   * The paths that a typed name stands for. After a rename that changed only the case, the old name selects both the
   * removed entry and the new file.
   */
  meaningsOf(path: RepoPath): RepoPath[] {
    const normal = this.normalize(path);
    return normal !== path && this.entries.has(path) ? [path, normal] : [normal];
  }

  private get entries(): DirstateEntries {
    this.known ??= this.read();
    return this.known;
  }
}
