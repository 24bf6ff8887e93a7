/** A server sends the added history only of the changesets that it has, and only as far as it holds that itself. */
import { type Context, describeKey, type FileKey, isShoalError, type Rev, ShoalError, shortNode } from '@shoal/core';
import { findLinkRevs, receivesManifests } from '@shoal/exchange';
import { ensureRevisions } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { type Comparison, localChangesets } from '../comparison.ts';
import type { NarrowChange } from '../plan.ts';

/** Of the server's changesets, so many of the newest are checked. */
const MOST_CHECKED = 1000;

/** Throws if a changeset would be left without its trees or files in the added paths. */
export async function checkAddedHistory(
  repo: Repo,
  change: NarrowChange,
  comparison: Comparison,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  if (!receivesManifests(change.after)) return;
  const newest: Rev[] = [];
  for (const rev of ancestors(
    changelog,
    comparison.common.map((node) => changelog.rev(node)),
  ))
    if (newest.push(rev) === MOST_CHECKED) break;
  await addedRevisions(repo, change, newest.reverse(), context);

  for (const rev of localChangesets(repo, comparison, 'visible')) {
    try {
      await ensureRevisions(repo, await addedRevisions(repo, change, [rev], context), context);
    } catch (error) {
      if (!isShoalError(error, 'not-found', 'corrupt', 'remote')) throw error;
      const name = shortNode(changelog.node(rev));
      throw new ShoalError('state', `changeset ${name} changes the added paths, and the server does not have it`, {
        hint: 'widen from the repository that it came from, or strip it',
        cause: error,
      });
    }
  }
}

/** The revisions of added files that `revs` bring. It throws if a tree or a filelog lacks one of its revisions. */
async function addedRevisions(
  repo: Repo,
  { added }: NarrowChange,
  revs: readonly Rev[],
  context: Context,
): Promise<FileKey[]> {
  const wants = (path: FileKey['path']) => revs.length === 1 || !repo.files.isShallow(path);
  const { files } = await findLinkRevs(repo.store, revs, { scope: added, wants }, context);
  return [...files].flatMap(([path, links]) => {
    const filelog = repo.files.isShallow(path) ? undefined : repo.store.filelog(path);
    const keys = [...links.keys()].map((node) => ({ path, node }));
    const missing = filelog && keys.find(({ node }) => !filelog.has(node));
    if (missing) throw new ShoalError('corrupt', `missing file data for ${describeKey(missing)}`);
    return keys;
  });
}
