import { type Rev, ShoalError, shortNode } from '@shoal/core';
import {
  divergentSets,
  evolutionAllows,
  latestSuccessors,
  obsolescenceOf,
  Phases,
  PUBLIC,
  visibleView,
} from '@shoal/history';
import { outsideFilesMergedBy, type Repo } from '@shoal/repo';
import { refuseToStrand } from './other-copies.ts';

const MAX_NAMED = 4;

/**
 * Refuses, before any work is done, to replace changesets that are public, that another working copy has checked out,
 * or that change what is outside a narrow clone. Unless the settings allow it, it also refuses to leave a descendant
 * behind, or to give a changeset a second successor. `replaced` are those of `revs` that will get a successor.
 */
export function refuseToReplace(repo: Repo, revs: readonly Rev[], verb: string, replaced = revs): void {
  refuseToRemove(repo, revs, verb, replaced);
  // A rebase skips an obsolete changeset, and so needs nothing of it.
  for (const rev of repo.isNarrow ? revs : [])
    if (replaced.includes(rev) || !obsolescenceOf(repo).obsolete.has(rev)) outsideFilesMergedBy(repo, rev, verb);
}

/** The same without the check of what is outside, for a caller that does not yet know which of `revs` it will make again. */
export function refuseToRemove(repo: Repo, revs: readonly Rev[], verb: string, replaced = revs): void {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const published = revs.filter((rev) => phases.of(rev) === PUBLIC).map((rev) => shortNode(changelog.node(rev)));
  if (published.length > 0) {
    const names =
      published.length > MAX_NAMED ? `${published[0]} and ${published.length - 1} others` : published.join(', ');
    throw new ShoalError('input', `cannot ${verb} public changesets: ${names}`, {
      hint: "see 'hg help phases' for details",
    });
  }
  refuseToStrand(repo, revs, verb);
  const orphans = [...visibleView(repo).descendants(revs)].filter((rev) => !revs.includes(rev)).length;
  const hint = "see 'hg help evolution.instability'";
  if (orphans > 0 && !evolutionAllows(repo.config, 'allowunstable'))
    throw new ShoalError('input', `cannot ${verb} changeset, as that will orphan ${orphans} descendants`, { hint });
  if (evolutionAllows(repo.config, 'allowdivergence')) return;
  const { obsolete } = obsolescenceOf(repo);
  for (const rev of replaced.filter((other) => obsolete.has(other))) {
    const other = (latestSuccessors(repo, rev)[0] ?? divergentSets(repo, rev)[0])?.nodes[0];
    if (other === undefined) continue;
    const problem = `as that creates content-divergence with ${shortNode(other)}`;
    throw new ShoalError('input', `cannot ${verb} ${shortNode(changelog.node(rev))}, ${problem}`, {
      hint: 'to allow that, set experimental.evolution.allowdivergence',
    });
  }
}
