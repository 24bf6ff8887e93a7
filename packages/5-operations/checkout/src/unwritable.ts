import type { RepoPath } from '@shoal/core';
import { type Repo, refuseSpecialFiles } from '@shoal/repo';
import { type DirstateEntries, refuseCollisions } from '@shoal/worktree';

/** Refuses a change of the working copy that shoal or this file system cannot carry out whole. */
export function refuseUnwritable(
  repo: Repo,
  entries: DirstateEntries,
  writes: readonly RepoPath[],
  removals: readonly RepoPath[],
): void {
  refuseSpecialFiles(repo.config, writes);
  refuseCollisions(repo.workingCopy.view(), entries, writes, removals);
}
