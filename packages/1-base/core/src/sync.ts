import fs from 'node:fs';
import { explainSystemError, isSystemError } from './error.ts';

/** Flushing a whole file system also waits for other programs' writes, so it pays only for more files than this. */
const MAX_SEPARATE_SYNCS = 32;
/** ext4, XFS, Btrfs, ZFS, F2FS, overlayfs and tmpfs. Others, such as FUSE, may not pass a `syncfs` on to the disk. */
const TYPES_WITH_SYNCFS = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0x794c7630, 0x01021994];

/** Flushes a file's contents, or a folder's names, to the disk. */
export function syncPath(path: string | Buffer): void {
  const fd = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(fd);
  } catch (error) {
    // Some network file systems cannot sync a folder.
    if (!isSystemError(error, 'EINVAL', 'ENOTSUP')) throw explainSystemError(error, path.toString());
  } finally {
    fs.closeSync(fd);
  }
}

/** As `syncPath` for each of `paths`, which are on one file system. */
export function syncPaths(paths: readonly string[]): void {
  if (paths.length > MAX_SEPARATE_SYNCS && paths[0] !== undefined && syncFileSystem(paths[0])) return;
  for (const path of paths) syncPath(path);
}

/** Node has no call for Linux's `syncfs`, but `sync -f` makes one. */
function syncFileSystem(path: string): boolean {
  if (process.platform !== 'linux' || !TYPES_WITH_SYNCFS.includes(fs.statfsSync(path).type)) return false;
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  return spawnSync('/bin/sync', ['-f', '--', path], { stdio: 'ignore' }).status === 0;
}
