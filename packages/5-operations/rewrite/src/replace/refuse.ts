import { type Rev, ShoalError, shortNode } from '@shoal/core';
import { Phases, PUBLIC } from '@shoal/history';
import { type Repo, refuseToStripUnderEvolution } from '@shoal/repo';
import { descendants } from '@shoal/revlog';

const MAX_NAMED = 4;

/** Refuses, before any work is done, to replace changesets that are public or have a descendant that would stay behind. */
export function refuseToReplace(repo: Repo, revs: readonly Rev[], verb: string): void {
  refuseToStripUnderEvolution(repo.config);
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
  const orphans = [...descendants(changelog, revs)].length - revs.length;
  if (orphans === 0) return;
  throw new ShoalError('input', `cannot ${verb} changeset, as that will orphan ${orphans} descendants`, {
    hint: "see 'hg help evolution.instability'",
  });
}
