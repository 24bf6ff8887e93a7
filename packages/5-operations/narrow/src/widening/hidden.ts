/**
 * A server sends nothing for a changeset that it hides or lacks. If such a changeset changes the added paths, the wider
 * clone would be without its trees or file revisions, and `verify` and `strip` would fail on it from then on.
 */
import { type Context, pathFromLatin1, type RepoPath, type Rev, ShoalError, shortNode } from '@shoal/core';
import { changesetsInBundle } from '@shoal/exchange';
import { visibleView } from '@shoal/history';
import { changesOutsideNarrow, isSameEntry, otherWorkingCopies, Repo } from '@shoal/repo';
import { descendants, isAbsentTree } from '@shoal/revlog';
import { listShelves, refuseToStrand, shelfFile, strip } from '@shoal/rewrite';
import { type Comparison, localChangesets } from '../comparison.ts';
import type { NarrowChange } from '../plan.ts';

/** The hidden changesets that the widening cannot fill in, with their descendants, ascending. */
export async function findUnfillable(
  repo: Repo,
  change: NarrowChange,
  comparison: Comparison,
  context: Context,
): Promise<Rev[]> {
  const view = visibleView(repo);
  const hidden = localChangesets(repo, comparison, 'all').filter((rev) => !view.has(rev));
  const roots = hidden.filter((rev) => needsAddedData(repo, change, rev));
  if (roots.length === 0) return [];
  const revs = [...descendants(repo.store.changelog, roots)];
  refuseToStrand(repo, revs, 'strip');
  await refuseShelvesOn(repo, roots, context);
  for (const { root } of otherWorkingCopies(repo.layout)) {
    using other = new Repo(root, repo.config.withRepository(root), repo.resources);
    await refuseShelvesOn(other, roots, context);
  }
  return revs;
}

/** Call this before the narrowspec changes, while they are still whole enough to be bundled. */
export async function stripUnfillable(
  repo: Repo,
  revs: readonly Rev[],
  backup: boolean,
  context: Context,
): Promise<void> {
  if (revs.length === 0) return;
  const text = `stripping ${revs.length} hidden changesets, for which the server has no history of the added paths`;
  context.emit({ kind: 'status', text });
  await strip(repo, revs, { backup: backup ? 'widen' : undefined, keepsMarkers: true }, context);
}

/** Whether `rev` introduces a tree or a filelog's revision that the wider store must hold. */
function needsAddedData(repo: Repo, { after, added }: NarrowChange, rev: Rev): boolean {
  const { changelog, manifests } = repo.store;
  const { manifest, files } = changelog.read(rev);
  if (manifests.isLeftOut(manifest)) return true;
  const isNeeded = (path: RepoPath) =>
    isAbsentTree(path)
      ? after.scope.visit(pathFromLatin1(path.slice(0, -1))) !== 'none'
      : added.matches(path) && !repo.files.isShallow(path);
  if (!manifests.hasTrees && !files.some(isNeeded)) return false;
  const [p1, p2] = changelog.parents(rev);
  return changesOutsideNarrow(repo, p1, rev).some(
    ({ path, after: entry }) => entry && isNeeded(path) && !isSameEntry(entry, repo.storedManifest(p2).get(path)),
  );
}

/** A shelf holds its unpublished ancestors, and could not bring these back into the wider clone. */
async function refuseShelvesOn(repo: Repo, revs: readonly Rev[], context: Context): Promise<void> {
  const nodes = revs.map((rev) => repo.store.changelog.node(rev));
  for (const { name } of listShelves(repo)) {
    const held = await changesetsInBundle(repo, shelfFile(repo, name, 'hg'), context);
    const base = nodes.find((node) => held.has(node));
    if (base === undefined) continue;
    const problem = `is based on ${shortNode(base)}, which changes the added paths, and the server does not have it`;
    throw new ShoalError('state', `shelf '${name}' in ${repo.root} ${problem}`, { hint: 'unshelve it first' });
  }
}
