import { type Context, EVERY_FILE } from '@shoal/core';
import { PUBLIC, pathCopies } from '@shoal/history';
import { type Entry, type FileChanges, unpackMarkers } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import { refusal } from '../refusal.ts';
import { differingPaths, type Side } from './sides.ts';

/**
 * Nothing recorded what hg did to the working files. If it made the present parent by committing or amending, they are
 * taken to be the user's work, and stay. Otherwise it is taken to have checked them out.
 */
export async function guessFileChanges(
  repo: Repo,
  entry: Entry,
  before: Side,
  after: Side,
  context: Context,
): Promise<FileChanges> {
  const paths = differingPaths(before, after);
  const versions = { before: [], after: [] };
  if (!wasCommitted(repo, entry, before, after)) {
    if (before.isMerge) throw refusal('it ended an uncommitted merge, whose files were not saved');
    return { written: paths, versions, marks: { before: [], after: [] }, wasCheckout: true };
  }
  const { changelog } = repo.store;
  const copies = await pathCopies(
    repo,
    changelog.rev(before.parents[0]),
    changelog.rev(after.parents[0]),
    EVERY_FILE,
    context,
  );
  const marks = paths.map((path) => ({
    path,
    tracked: after.first.get(path) !== undefined,
    inFirstParent: before.first.get(path) !== undefined,
    fromMerge: before.isMerge && after.first.get(path) !== undefined && before.inSecond(path) !== undefined,
    copySource: copies.get(path),
  }));
  return { written: [], versions, marks: { before: marks, after: [] }, wasCheckout: false };
}

function wasCommitted(repo: Repo, { history }: Entry, { parents: [old] }: Side, { parents: [now] }: Side): boolean {
  if (!history) return false;
  const { changelog } = repo.store;
  const drafts = new Set(history.added.flatMap(([node, phase]) => (phase === PUBLIC ? [] : node)));
  let base = now;
  while (drafts.has(base)) [base] = changelog.parentNodes(changelog.rev(base));
  if (base === now) return false;
  const replaced = [
    ...history.removed.map(([node]) => node),
    ...unpackMarkers(history.addedMarkers).map(({ predecessor }) => predecessor),
  ];
  return base === old || (replaced.includes(old) && base === changelog.parentNodes(changelog.rev(old))[0]);
}
