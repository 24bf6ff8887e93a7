import fs from 'node:fs';
import {
  childPath,
  formatSize,
  HG_FOLDER,
  ifExists,
  isSystemError,
  parentPath,
  pathFromBytes,
  pathOnDisk,
  pathToText,
  type RepoPath,
  ROOT_PATH,
  ShoalError,
} from '@shoal/core';

/** Node reads no larger file into one buffer. */
const LARGEST_READ = 2 ** 31 - 1;

/**
 * Looks at a working copy without ever following a link. It remembers which folders are real, so one instance serves
 * one look, and a tree that is not there costs a single system call.
 */
export class DiskView {
  private readonly folders = new Map<RepoPath, boolean>([[ROOT_PATH, true]]);

  constructor(readonly root: string) {}

  /** Whatever is at `path`, if real folders lead to it. */
  lstat(path: RepoPath): fs.Stats | undefined {
    if (!this.isFolder(parentPath(path))) return undefined;
    return fs.lstatSync(pathOnDisk(this.root, path), { throwIfNoEntry: false });
  }

  /** A regular file or a link: the two things that can be tracked. */
  file(path: RepoPath): fs.Stats | undefined {
    const stats = this.lstat(path);
    return stats?.isFile() || stats?.isSymbolicLink() ? stats : undefined;
  }

  /** Like `file`, but one that may not be looked at counts as absent, as it does for hg's status. */
  visibleFile(path: RepoPath): fs.Stats | undefined {
    return unlessHidden(() => this.file(path));
  }

  isVisibleFolder(path: RepoPath): boolean {
    return unlessHidden(() => this.isFolder(path)) ?? false;
  }

  /** The outermost folder above `path` that is a repository of its own. */
  nestedRepoAround(path: RepoPath): RepoPath | undefined {
    const folder = parentPath(path);
    if (folder === ROOT_PATH) return undefined;
    return this.nestedRepoAround(folder) ?? (this.isVisibleFolder(childPath(folder, HG_FOLDER)) ? folder : undefined);
  }

  isFolder(path: RepoPath): boolean {
    let known = this.folders.get(path);
    if (known === undefined) {
      known = this.lstat(path)?.isDirectory() ?? false;
      this.folders.set(path, known);
    }
    return known;
  }

  /** A file's contents, or a link's target. */
  read(path: RepoPath, stats: fs.Stats): Buffer {
    const file = pathOnDisk(this.root, path);
    if (stats.size > LARGEST_READ) {
      throw new ShoalError(
        'unsupported',
        `${pathToText(path)} is too large to read whole (${formatSize(stats.size)})`,
        {
          hint: 'such a file can be committed with LFS, but not merged, searched or shown in a patch',
        },
      );
    }
    return stats.isSymbolicLink() ? fs.readlinkSync(file, 'buffer') : fs.readFileSync(file);
  }

  /** Everything below `folder` that is not a folder itself. */
  *filesBelow(folder: RepoPath): Generator<RepoPath> {
    for (const name of ifExists(() => fs.readdirSync(pathOnDisk(this.root, folder), 'buffer')) ?? []) {
      const path = childPath(folder, pathFromBytes(name));
      if (this.isFolder(path)) yield* this.filesBelow(path);
      else yield path;
    }
  }
}

function unlessHidden<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch (error) {
    if (isSystemError(error, 'EACCES', 'ENAMETOOLONG', 'ENOTDIR')) return undefined;
    throw error;
  }
}
