/** Single files of the working copy, as a merge reads and writes them. Nothing here goes through a link. */
import fs from 'node:fs';
import { type FileFlag, pathOnDisk, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import {
  auditPath,
  DiskView,
  flagOfMode,
  prepareFolders,
  refuseObstacles,
  removeWorkingFiles,
  setExecutable,
  writeWorkingFile,
} from '@shoal/worktree';

export interface FileImage {
  readonly contents: Buffer;
  readonly flag: FileFlag;
}

export function takeImage({ root }: Repo, path: RepoPath): FileImage | undefined {
  auditPath(path);
  const disk = new DiskView(root);
  const stats = disk.file(path);
  return stats && { contents: disk.read(path, stats), flag: flagOfMode(stats.mode) };
}

/** A file that is replaced hands on its permissions. */
export function placeFile({ root }: Repo, path: RepoPath, { contents, flag }: FileImage): void {
  auditPath(path);
  const disk = new DiskView(root);
  const old = disk.file(path);
  if (old && flagOfMode(old.mode) === flag && disk.read(path, old).equals(contents)) return;
  refuseObstacles(disk, { writes: [path], removals: new Set(), flagInTarget: () => undefined });
  prepareFolders(root, [path]);
  writeWorkingFile(root, { path, flag, replace: true }, contents);
  if (!old?.isFile() || flag === 'l') return;
  fs.chmodSync(pathOnDisk(root, path), old.mode);
  if (flagOfMode(old.mode) !== flag) setExecutable(root, path, flag === 'x');
}

export function removeFile({ root }: Repo, path: RepoPath): void {
  auditPath(path);
  if (new DiskView(root).file(path)) removeWorkingFiles(root, [path]);
}
