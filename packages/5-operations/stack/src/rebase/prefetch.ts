import { type Context, type FileKey, NULL_REV, type RepoPath, type Rev, type Scope } from '@shoal/core';
import { ensureRevisions } from '@shoal/files';
import { fileAncestors, filesToTrace } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { ManifestChange } from '@shoal/revlog';
import { sparseScope } from '@shoal/status';
import { DraftEntries } from '../draft-entries.ts';
import type { RebaseState } from './state.ts';

/**
 * Fetches, in one batch, what the remaining steps will read. Each step works on the destination with earlier steps'
 * own revisions on top, so all that it needs from the server can be told from the manifests that exist now.
 */
export async function prefetchRebase(
  repo: Repo,
  state: Pick<RebaseState, 'destination' | 'results' | 'originalParent'>,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const { destination, results, originalParent } = state;
  const target = repo.manifest(destination);
  const inside = await sparseScope(repo, context, [destination]);
  const changes = (from: Rev, to: Rev, scope?: Scope) => [...repo.manifest(from).diff(repo.manifest(to), scope)];
  const filesToGet = (from: Rev, to: Rev) => changes(from, to, inside).flatMap(({ after }) => after ?? []);

  const keys: FileKey[][] = [filesToGet(repo.workingParents()[0], destination)];
  if (!results.has(originalParent)) keys.push(filesToGet(destination, originalParent));
  const drafts = new DraftEntries(repo, results.keys());
  const draftChanges = (rev: Rev, parent: Rev): ManifestChange[] =>
    [...drafts.changesIn(rev)].map(([path, after]) => ({ path, before: drafts.get(parent, path), after }));
  for (const [rev, result] of results) {
    if (result !== undefined) continue;
    const [p1, p2] = changelog.parents(rev);
    for (const base of p2 === NULL_REV ? [p1] : [p1, p2]) {
      if (!results.has(base)) keys.push(filesToTrace(repo, base, destination, inside));
      const changed = p2 === NULL_REV ? draftChanges(rev, base) : changes(base, rev);
      const paths = [...changed.map(({ path }) => path), ...(await knownSources(repo, changed, context))];
      // The commit reads the destination's version too, for its history.
      const versions = paths.flatMap((path) => [drafts.get(base, path), drafts.get(rev, path), target.get(path)]);
      keys.push(versions.flatMap((entry) => entry ?? []));
    }
  }
  await ensureRevisions(repo, keys.flat(), context);
}

/**
 * The earlier names of added files, as far as they are known without a fetch. For unpushed changesets they always are.
 */
async function knownSources(repo: Repo, changes: readonly ManifestChange[], context: Context): Promise<RepoPath[]> {
  const added = changes.flatMap(({ before, after }) => (after && !before ? after : []));
  const cached = added.filter((file) => repo.files.missing([file]).length === 0);
  return [...new Set((await fileAncestors(repo, cached, context)).flat().map(({ path }) => path))];
}
