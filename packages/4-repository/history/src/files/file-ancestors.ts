import { type Context, type FileKey, NULL_REV } from '@shoal/core';
import { ensureRevisions } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { type FileRevision, fileHistories } from './file-history.ts';
import type { LinkRevs } from './link-revs.ts';

/**
 * For each of `keys`, that revision and then its ancestors, through copies too, each before its parents. Missing
 * revisions are fetched in one batch.
 */
export async function fileAncestors(repo: Repo, keys: readonly FileKey[], context: Context): Promise<FileRevision[][]> {
  await ensureRevisions(repo, keys, context);
  return (await fileHistories(repo, keys, true, context)).map((history) => history.reverse());
}

/** The first wanted ancestor of `file` on a walk that always takes the line with the latest linkrev, as hg's does. */
export function newestAncestor(
  file: FileRevision,
  isWanted: (ancestor: FileRevision) => boolean,
  links: LinkRevs,
): FileRevision | undefined {
  const linkOf = (revision: FileRevision) => links.linkRev(revision) ?? NULL_REV;
  const isLater = (a: FileRevision, b: FileRevision) =>
    linkOf(a) === linkOf(b) ? a.node > b.node : linkOf(a) > linkOf(b);
  for (const waiting = new Set(file.parents); waiting.size > 0; ) {
    const next = [...waiting].reduce((latest, other) => (isLater(other, latest) ? other : latest));
    if (isWanted(next)) return next;
    waiting.delete(next);
    for (const parent of next.parents) waiting.add(parent);
  }
  return undefined;
}
