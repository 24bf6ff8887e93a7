/** Checks of the whole working copy for uncommitted changes and unfinished merges. */
import { type Context, NULL_REV, type RepoPath, ShoalError } from '@shoal/core';
import { type Repo, unresolvedFiles } from '@shoal/repo';
import { workingStatus } from '@shoal/status';

/** The tracked files that are modified, added, removed or missing. */
export async function changedPaths(repo: Repo, context: Context, { scan = false } = {}): Promise<RepoPath[]> {
  const { modified, added, removed, deleted } = await workingStatus(repo, { scan }, context);
  return [...modified, ...added, ...removed, ...deleted];
}

/**
 * Refuses uncommitted changes before an operation whose `--abort` would discard them. It scans, in case the watcher
 * missed one.
 */
export async function refuseChanges(repo: Repo, hint: string | undefined, context: Context): Promise<void> {
  if ((await changedPaths(repo, context, { scan: true })).length > 0)
    throw new ShoalError('state', 'uncommitted changes', { hint });
}

/** Refuses a merge that is under way, and then uncommitted changes. */
export async function refuseUncommitted(repo: Repo, context: Context): Promise<void> {
  if (repo.workingParents()[1] !== NULL_REV) refuseOpenMerge(repo);
  await refuseChanges(repo, undefined, context);
}

export function refuseOpenMerge(repo: Repo, hint?: string): void {
  if (repo.workingParents()[1] !== NULL_REV) throw new ShoalError('state', 'outstanding uncommitted merge', { hint });
  if (unresolvedFiles(repo.mergeState.read()).length === 0) return;
  throw new ShoalError('state', 'outstanding merge conflicts', { hint: "use 'shoal resolve' to resolve" });
}
