import { type Context, type FileKey, NULL_REV } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { filesOfRevisions, selectRevisions } from '@shoal/select';
import { scopeOfRevisions } from '@shoal/status';

/** The likely targets of an update: the heads of the current branch, and the parents of the drafts. */
const LIKELY_TARGETS = '(head() and branch(.)) or parents(draft())';

/** The files that a background prefetch wants in the cache. */
export async function backgroundFiles(repo: Repo, context: Context): Promise<FileKey[]> {
  const chosen = repo.config.get('remotefilelog.bgprefetchrevs');
  const [parent] = repo.workingParents();
  // A clone with no checkout prefetches nothing unless the settings ask for it.
  if (chosen === undefined && parent === NULL_REV) return [];
  const days = repo.config.get('remotefilelog.prefetchdays');
  const revset = chosen ?? LIKELY_TARGETS;
  const revs = await selectRevisions(repo, [days > 0 ? `(${revset}) and date(-${days})` : revset], context);
  const scope = await scopeOfRevisions(repo, revs, 'as-needed', context);
  return filesOfRevisions(repo, revs, chosen === undefined ? parent : NULL_REV, context, scope);
}
