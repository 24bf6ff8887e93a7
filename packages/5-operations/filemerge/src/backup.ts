/** A file that a merge rewrites is first copied to its backup, which is `FILE.orig` unless a setting says otherwise. */
import { ifExists, pathFromLatin1, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { auditPath } from '@shoal/worktree';
import { prepareBackup } from './orig-files.ts';

/** Returns where the copy is. */
export function copyToBackup(repo: Repo, path: RepoPath): RepoPath {
  const backup = prepareBackup(repo, path);
  repo.workingCopy.copy(path, backup, 'copy');
  return backup;
}

export function dropBackup(repo: Repo, backup: RepoPath): void {
  ifExists(() => repo.workingCopy.removeOne(backup, 'file'));
}

/** Runs a merge that makes its own backup, and then replaces that backup with the file as it was before the merge. */
export async function withPreservedBackup<Result>(
  repo: Repo,
  path: RepoPath,
  merge: () => Promise<Result>,
): Promise<Result> {
  auditPath(path);
  if (!repo.workingCopy.view().file(path)) return merge();
  const interim = pathFromLatin1(`${path}.resolve`);
  repo.workingCopy.copy(path, interim, 'copy');
  try {
    return await merge();
  } finally {
    repo.workingCopy.copy(interim, prepareBackup(repo, path), 'move');
  }
}
