import { type Context, type FileKey, NULL_REV } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { filesOfRevisions, selectRevisions } from '@shoal/select';
import { scopeOfRevisions } from '@shoal/status';

/** Where an update is likely to go: the heads of the branch, and what the user's own work stands on. */
const LIKELY_TARGETS = '(head() and branch(.)) or parents(draft())';

/** The files that a background prefetch wants in the cache. */
export async function backgroundFiles(repo: Repo, context: Context): Promise<FileKey[]> {
  const chosen = repo.config.get('remotefilelog.bgprefetchrevs');
  const [parent] = repo.workingParents();
  // Whoever checked nothing out has not asked for a whole tree.
  if (chosen === undefined && parent === NULL_REV) return [];
  const days = repo.config.get('remotefilelog.prefetchdays');
  const revset = chosen ?? LIKELY_TARGETS;
  const revs = await selectRevisions(repo, [days > 0 ? `(${revset}) and date(-${days})` : revset], context);
  const scope = await scopeOfRevisions(repo, revs, 'as-needed', context);
  return filesOfRevisions(repo, revs, chosen === undefined ? parent : NULL_REV, context, scope);
}
