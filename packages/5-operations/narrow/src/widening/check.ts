/** A server sends the added history only of the changesets that it has, and only as far as it holds that itself. */
import {
  type Context,
  describeKey,
  type FileKey,
  intersectionOf,
  isShoalError,
  type Rev,
  type Scope,
  ShoalError,
  shortNode,
} from '@shoal/core';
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
  const { added } = change;
  const filelogs = intersectionOf(added, { matches: (path) => !repo.files.isShallow(path), visit: () => 'some' });
  await revisionsIn(repo, filelogs, newest.reverse(), context);

  for (const rev of localChangesets(repo, comparison, 'visible')) {
    try {
      await ensureRevisions(repo, await revisionsIn(repo, added, [rev], context), context);
    } catch (error) {
      if (!isShoalError(error, 'not-found', 'corrupt', 'remote')) throw error;
      const name = shortNode(changelog.node(rev));
      throw new ShoalError('state', `changeset ${name} changes the added paths, and the server does not have it`, {
        hint: 'if the server has replaced it, pull and rebase; otherwise widen from where it came, or strip it',
        cause: error,
      });
    }
  }
}

/** The revisions of the files in `scope` that `revs` bring. It throws if a tree or a filelog lacks one of its revisions. */
async function revisionsIn(repo: Repo, scope: Scope, revs: readonly Rev[], context: Context): Promise<FileKey[]> {
  const { files } = await findLinkRevs(repo.store, revs, { scope }, context);
  return [...files].flatMap(([path, links]) => {
    const filelog = repo.files.isShallow(path) ? undefined : repo.store.filelog(path);
    const keys = [...links.keys()].map((node) => ({ path, node }));
    const missing = filelog && keys.find(({ node }) => !filelog.has(node));
    if (missing) throw new ShoalError('corrupt', `missing file data for ${describeKey(missing)}`);
    return keys;
  });
}
