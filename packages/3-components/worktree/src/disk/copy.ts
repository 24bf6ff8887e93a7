import fs from 'node:fs';
import { ifExists, isSystemError, parentPath, pathOnDisk, type RepoPath } from '@shoal/core';

export function copyWorkingFile(root: string, from: RepoPath, to: RepoPath, how: 'copy' | 'move'): void {
  const [source, target] = [pathOnDisk(root, from), pathOnDisk(root, to)];
  fs.mkdirSync(pathOnDisk(root, parentPath(to)), { recursive: true });
  if (how === 'move' && tryRename(source, target)) return;
  // The old target is unlinked first, because a write to it could go through a symbolic or hard link.
  ifExists(() => fs.unlinkSync(target));
  if (fs.lstatSync(source).isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(source, 'buffer'), target);
  else fs.copyFileSync(source, target, fs.constants.COPYFILE_EXCL);
}

/** Returns false if the two paths are on different file systems. */
function tryRename(source: fs.PathLike, target: fs.PathLike): boolean {
  try {
    fs.renameSync(source, target);
    return true;
  } catch (error) {
    if (isSystemError(error, 'EXDEV')) return false;
    throw error;
  }
}
