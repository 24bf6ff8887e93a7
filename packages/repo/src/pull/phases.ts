import { isNode, NULL_REV, type Rev } from '@shoal/core';
import { ancestors, descendants, type Transaction } from '@shoal/revlog';
import type { BundlePart } from '@shoal/wire';
import { DRAFT, Phases, PUBLIC } from '../history/phases.ts';
import type { Repo } from '../repo.ts';

/** A server names the heads of each phase. An old one lists the roots of its drafts instead. */
export type PhasePart = Extract<BundlePart, { type: 'phase-heads' | 'listkeys' }>;

/** New changesets start as drafts. Then all that the server has takes the server's phase, where that is lower. */
export function adoptPhases(
  repo: Repo,
  transaction: Transaction,
  firstNew: Rev,
  pulled: readonly Rev[],
  part: PhasePart | undefined,
): { unpublished: Rev[]; published: number } {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const before = [...phases.unpublished()].filter((rev) => rev < firstNew);
  phases.raiseFrom(firstNew, DRAFT);
  phases.lower(pulled, DRAFT);
  if (part?.type === 'phase-heads') {
    for (const { phase, node } of part.heads) phases.lower([changelog.find(node) ?? NULL_REV], phase);
  } else if (part && !part.keys.has('publishing')) {
    const draftRoots = [...part.keys.keys()].filter(isNode).flatMap((node) => changelog.find(node) ?? []);
    const drafts = new Set(descendants(changelog, draftRoots));
    phases.lower(
      [...ancestors(changelog, pulled)].filter((rev) => !drafts.has(rev)),
      PUBLIC,
    );
  } else {
    phases.lower(pulled, PUBLIC);
  }
  phases.save(transaction);
  return {
    unpublished: [...phases.unpublished()],
    published: before.filter((rev) => phases.of(rev) === PUBLIC).length,
  };
}
