import { isNode, NULL_REV, type Rev } from '@shoal/core';
import { DRAFT, type Phases, PUBLIC } from '@shoal/history';
import { ancestors, type Changelog, descendants } from '@shoal/revlog';
import type { BundlePart } from '@shoal/wire';

/**
 * A server's phases: a `phase-heads` part lists the heads of each phase, and a `listkeys` part lists the roots of the
 * drafts.
 */
export type PhasePart = Extract<BundlePart, { type: 'phase-heads' | 'listkeys' }>;

/** The `shared` heads and their ancestors, which the server has, take the server's phase where that is lower. */
export function adoptPhases(
  changelog: Changelog,
  phases: Phases,
  shared: readonly Rev[],
  part: PhasePart | undefined,
): void {
  phases.lower(shared, DRAFT);
  if (part?.type === 'phase-heads') {
    for (const { phase, node } of part.heads) phases.lower([changelog.find(node) ?? NULL_REV], phase);
  } else if (part && !part.keys.has('publishing')) {
    const drafts = new Set(remoteDrafts(changelog, part.keys));
    phases.lower(
      [...ancestors(changelog, shared)].filter((rev) => !drafts.has(rev)),
      PUBLIC,
    );
  } else {
    phases.lower(shared, PUBLIC);
  }
}

/** The changesets here that descend from a draft root of the server's. */
export function remoteDrafts(changelog: Changelog, keys: ReadonlyMap<string, string>): Iterable<Rev> {
  return descendants(
    changelog,
    [...keys.keys()].filter(isNode).flatMap((node) => changelog.find(node) ?? []),
  );
}
