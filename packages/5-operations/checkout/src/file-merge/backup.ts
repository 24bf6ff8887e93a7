/** A file that a merge rewrites is first copied to its backup, which is `FILE.orig` unless a setting says otherwise. */
import fs from 'node:fs';
import { pathFromLatin1, pathOnDisk, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { auditPath, copyWorkingFile, DiskView } from '@shoal/worktree';
import { prepareBackup } from '../orig-files.ts';

/** Returns where the copy is. */
export function backUp(repo: Repo, path: RepoPath): RepoPath {
  const backup = prepareBackup(repo, path);
  copyWorkingFile(repo.root, path, backup, 'copy');
  return backup;
}

export function dropBackup(repo: Repo, backup: RepoPath): void {
  fs.rmSync(pathOnDisk(repo.root, backup), { force: true });
}

/** Runs a merge that makes backups of its own, and then makes the backup that of the file as it was before. */
export async function keepingBackup<Result>(repo: Repo, path: RepoPath, merge: () => Promise<Result>): Promise<Result> {
  auditPath(path);
  if (!new DiskView(repo.root).file(path)) return merge();
  const interim = pathFromLatin1(`${path}.resolve`);
  copyWorkingFile(repo.root, path, interim, 'copy');
  try {
    return await merge();
  } finally {
    copyWorkingFile(repo.root, interim, prepareBackup(repo, path), 'move');
  }
}
