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
import type { WorkingView } from '../view.ts';
import { foldsCase, foldsForm } from './folding.ts';

/** Node cannot read a larger file into one buffer. */
const MAX_READ_SIZE = 2 ** 31 - 1;

/** Caches which paths are folders, so that all the files of a missing tree cost one system call together. */
export class DiskView implements WorkingView {
  private readonly folders = new Map<RepoPath, boolean>([[ROOT_PATH, true]]);
  /** The last path that was found to be no folder, with a slash. The next path asked about is often below it too. */
  private missingPrefix: string | undefined;

  constructor(readonly root: string) {}

  lstat(path: RepoPath): fs.Stats | undefined {
    if (this.missingPrefix !== undefined && path.startsWith(this.missingPrefix)) return undefined;
    const folder = parentPath(path);
    if (!this.isFolder(folder)) {
      this.missingPrefix = `${folder}/`;
      return undefined;
    }
    return fs.lstatSync(pathOnDisk(this.root, path), { throwIfNoEntry: false });
  }

  file(path: RepoPath): fs.Stats | undefined {
    const stats = this.lstat(path);
    return stats?.isFile() || stats?.isSymbolicLink() ? stats : undefined;
  }

  visibleFile(path: RepoPath): fs.Stats | undefined {
    return unlessInaccessible(() => this.file(path));
  }

  isVisibleFolder(path: RepoPath): boolean {
    return unlessInaccessible(() => this.isFolder(path)) ?? false;
  }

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

  read(path: RepoPath, stats: fs.Stats): Buffer {
    const file = pathOnDisk(this.root, path);
    if (stats.size > MAX_READ_SIZE) {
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

  list(folder: RepoPath): string[] {
    return fs.readdirSync(pathOnDisk(this.root, folder), 'latin1');
  }

  systemPath(path: RepoPath): string | Buffer {
    return pathOnDisk(this.root, path);
  }

  foldsCase(): boolean {
    return foldsCase(this.root);
  }

  foldsForm(): boolean {
    return foldsForm(this.root);
  }

  *filesBelow(folder: RepoPath): Generator<RepoPath> {
    for (const name of ifExists(() => fs.readdirSync(pathOnDisk(this.root, folder), 'buffer')) ?? []) {
      const path = childPath(folder, pathFromBytes(name));
      if (this.isFolder(path)) yield* this.filesBelow(path);
      else yield path;
    }
  }
}

function unlessInaccessible<Result>(inspect: () => Result): Result | undefined {
  try {
    return inspect();
  } catch (error) {
    if (isSystemError(error, 'EACCES', 'ENAMETOOLONG', 'ENOTDIR')) return undefined;
    throw error;
  }
}
