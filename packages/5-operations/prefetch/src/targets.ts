/** The changesets that the working copy is likely to move to. */
import { type Context, type FileKey, NULL_REV, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { filesOfRevisions, selectRevisions } from '@shoal/select';
import { scopeOfRevisions } from '@shoal/status';

/** The heads of the current branch, and the parents of the drafts. */
export const UPDATE_TARGETS = '(head() and branch(.)) or parents(draft())';
export const BOOKMARK_TARGETS = 'bookmark()';

/** The changesets of `revset` from the last `prefetchdays` days. */
export function recentRevisions(repo: Repo, revset: string, context: Context): Promise<Rev[]> {
  const days = repo.config.get('remotefilelog.prefetchdays');
  return selectRevisions(repo, [days > 0 ? `(${revset}) and date(-${days})` : revset], context);
}

/** The files of `revs`, each by its own sparse rules, that `base` lacks. */
export async function filesOfTargets(
  repo: Repo,
  revs: readonly Rev[],
  context: Context,
  base: Rev = NULL_REV,
): Promise<FileKey[]> {
  if (revs.length === 0) return [];
  return filesOfRevisions(repo, revs, base, context, await scopeOfRevisions(repo, revs, 'as-needed', context));
}
