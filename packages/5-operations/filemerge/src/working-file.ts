/** Single files of the working copy, as a merge reads and writes them. Nothing here goes through a link. */
import type { FileFlag, RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { auditPath, flagOfMode, refuseObstacles, type WorkingCopy } from '@shoal/worktree';

export interface WorkingFileContents {
  readonly contents: Buffer;
  readonly flag: FileFlag;
}

export function readWorkingFile(workingCopy: WorkingCopy, path: RepoPath): WorkingFileContents | undefined {
  auditPath(path);
  const disk = workingCopy.view();
  const stats = disk.file(path);
  return stats && { contents: disk.read(path, stats), flag: flagOfMode(stats.mode) };
}

/** A file that is replaced keeps its permissions. */
export function replaceWorkingFile(
  { workingCopy, dirstate }: Repo,
  path: RepoPath,
  { contents, flag }: WorkingFileContents,
): void {
  auditPath(path);
  const disk = workingCopy.view();
  const old = disk.file(path);
  if (old && flagOfMode(old.mode) === flag && disk.read(path, old).equals(contents)) return;
  refuseObstacles(disk, { writes: [path], removals: new Set(), flagInTarget: () => undefined, dirstate });
  workingCopy.prepareFolders([path]);
  workingCopy.write({ path, flag, replace: true }, contents);
  if (!old?.isFile() || flag === 'l') return;
  workingCopy.setMode(path, old.mode);
  if (flagOfMode(old.mode) !== flag) workingCopy.setExecutable(path, flag === 'x');
}

export function removeFile(workingCopy: WorkingCopy, path: RepoPath): void {
  auditPath(path);
  if (workingCopy.view().file(path)) workingCopy.remove([path]);
}
