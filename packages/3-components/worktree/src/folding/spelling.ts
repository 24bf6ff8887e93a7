import { childPath, ignoringIoErrors, parentPath, pathFromLatin1, type RepoPath, ROOT_PATH } from '@shoal/core';
import type { WorkingView } from '../view.ts';
import { foldForm, foldPath, otherForm } from './fold.ts';

/** How the disk spells the paths of a working copy. It caches folder listings, so create a new one after any write. */
export class DiskSpelling {
  private readonly listings = new Map<RepoPath, Listing>();
  private isCaseFolded: boolean | undefined;

  constructor(private readonly disk: WorkingView) {}

  /** False only if no other spelling can name `path`. On most file systems this needs no system call per path. */
  mayFold(path: RepoPath): boolean {
    if (this.foldsCase) return true;
    const other = otherForm(path);
    return other !== undefined && (this.exists(other) || !this.exists(path));
  }

  /** Whether two spellings name the same file or folder, whether or not it exists. */
  areSame(a: RepoPath, b: RepoPath): boolean {
    if (a === b) return true;
    if (foldPath(a) !== foldPath(b) || !this.mayFold(a)) return false;
    if (this.exists(a) || this.exists(b)) return this.exists(a) && this.exists(b) && this.of(a) === this.of(b);
    return this.foldsCase || (foldForm(a) === foldForm(b) && this.disk.foldsForm());
  }

  /** The last component of `path` as its folder lists it, or unchanged if the path does not exist. */
  nameOf(path: RepoPath): string {
    const name = pathFromLatin1(path.slice(path.lastIndexOf('/') + 1));
    if (!this.exists(path)) return name;
    const { names, byFold } = this.listing(parentPath(path));
    return names.has(name) ? name : (byFold.get(foldPath(name)) ?? name);
  }

  isFolder(path: RepoPath): boolean {
    return this.disk.isVisibleFolder(path);
  }

  private of(path: RepoPath): RepoPath {
    return path === ROOT_PATH ? path : childPath(this.of(parentPath(path)), this.nameOf(path));
  }

  private get foldsCase(): boolean {
    this.isCaseFolded ??= this.disk.foldsCase();
    return this.isCaseFolded;
  }

  private exists(path: RepoPath): boolean {
    return this.isFolder(path) || this.disk.visibleFile(path) !== undefined;
  }

  private listing(folder: RepoPath): Listing {
    let listing = this.listings.get(folder);
    if (!listing) {
      const names = ignoringIoErrors(() => this.disk.list(folder)) ?? [];
      listing = { names: new Set(names), byFold: new Map(names.map((name) => [foldPath(pathFromLatin1(name)), name])) };
      this.listings.set(folder, listing);
    }
    return listing;
  }
}

interface Listing {
  readonly names: ReadonlySet<string>;
  readonly byFold: ReadonlyMap<string, string>;
}
