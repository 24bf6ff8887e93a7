import { checkpoint, childPath, describeError, HG_FOLDER, isSystemError, type RepoPath, ROOT_PATH } from '@shoal/core';
import { type FolderEntry, listFolder } from '../disk/list-folder.ts';

/** A path that could not be examined, with the reason as the system gives it. */
export interface BadPath {
  readonly path: RepoPath;
  readonly reason: string;
}

export interface WalkVisitor {
  /** Whether to descend into a folder. It is not called for the folders where the walk starts. */
  readonly enter: (folder: RepoPath) => boolean;
  /** Gets the names of each folder's regular files and links, with one char for each byte. */
  readonly list?: (folder: RepoPath, names: string[]) => void;
}

const FOLDERS_BETWEEN_CHECKPOINTS = 64;

export async function walk(
  root: string,
  starts: readonly RepoPath[],
  visitor: WalkVisitor,
  signal: AbortSignal,
): Promise<BadPath[]> {
  const unreadable: BadPath[] = [];
  const folders = [...starts];
  for (const [index, folder] of folders.entries()) {
    if (index % FOLDERS_BETWEEN_CHECKPOINTS === 0) await checkpoint(signal);
    let children: FolderEntry[];
    try {
      children = listFolder(root, folder);
    } catch (error) {
      if (!isSystemError(error, 'EACCES', 'ENAMETOOLONG', 'ENOENT', 'ENOTDIR')) throw error;
      if (!isSystemError(error, 'ENOENT', 'ENOTDIR')) unreadable.push({ path: folder, reason: describeError(error) });
      continue;
    }
    if (folder !== ROOT_PATH && children.some((child) => child.name === HG_FOLDER && child.isDirectory())) continue;
    const names: string[] = [];
    for (const child of children) {
      if (child.isFile() || child.isSymbolicLink()) names.push(child.name);
      else if (child.isDirectory() && child.name !== HG_FOLDER) {
        const path = childPath(folder, child.name);
        if (visitor.enter(path)) folders.push(path);
      }
    }
    visitor.list?.(folder, folder === ROOT_PATH ? names.filter((name) => name !== HG_FOLDER) : names);
  }
  return unreadable;
}
