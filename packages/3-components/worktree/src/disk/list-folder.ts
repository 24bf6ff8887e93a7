import fs from 'node:fs';
import { childPath, isSystemError, pathOnDisk, type RepoPath } from '@shoal/core';

/** `name` has one char for each byte. */
export type FolderEntry = Pick<fs.Dirent, 'name' | 'isFile' | 'isDirectory' | 'isSymbolicLink'>;

export function listFolder(root: string, folder: RepoPath): FolderEntry[] {
  const place = pathOnDisk(root, folder);
  try {
    return fs.readdirSync(place, { withFileTypes: true, encoding: 'latin1' });
  } catch (error) {
    // Where a listing has no file types, as with FUSE and some NFS, Node calls `lstat` on each name and garbles names
    // that are not ASCII. So the fallback below makes those calls itself.
    if (!isSystemError(error, 'ENOENT') && !(error instanceof TypeError)) throw error;
  }
  return fs.readdirSync(place, 'latin1').flatMap((name) => {
    const stats = fs.lstatSync(pathOnDisk(root, childPath(folder, name)), { throwIfNoEntry: false });
    return stats ? Object.assign(stats, { name }) : [];
  });
}
