/** Walks that are limited by depth. */
import { NULL_REV, type Rev } from '@shoal/core';
import { span } from '../model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { ancestorSet, descendantSet, parentRevsOf } from './graph.ts';

export type Direction = 'ancestors' | 'descendants';

/** The revisions from `nearest` to `farthest` steps away from `set`, on any path. */
export function generations(
  repo: RevsetRepo,
  set: RevSet,
  direction: Direction,
  [nearest, farthest]: readonly [number, number],
): RevSet {
  const everything = direction === 'ancestors' ? ancestorSet : descendantSet;
  if (nearest === 0 && farthest === Infinity) return everything(repo, set);
  if (nearest > farthest) return RevSet.of([]);
  const relatives =
    direction === 'ancestors'
      ? (rev: Rev) => parentRevsOf(repo, rev).filter((parent) => parent !== NULL_REV)
      : childrenFrom(repo, set);

  let front = [...set];
  for (let steps = 0; steps < nearest && front.length > 0; steps++) front = [...new Set(front.flatMap(relatives))];
  if (farthest === Infinity) return everything(repo, RevSet.of(front));
  const reached = new Set(front);
  for (let steps = nearest; steps < farthest && front.length > 0; steps++) {
    front = front.flatMap(relatives).filter((rev) => reached.size < reached.add(rev).size);
  }
  return RevSet.ascending(reached);
}

/**
 * Gives the children of any revision from the lowest member of `set` on. The children of the null revision are the
 * roots.
 */
export function childrenFrom(repo: RevsetRepo, set: RevSet): (rev: Rev) => readonly Rev[] {
  const children = new Map<Rev, Rev[]>();
  const lowest = set.sorted('ascending').first() ?? WORKING_REV;
  for (const rev of span(repo, lowest + 1)) {
    const [p1, p2] = repo.parents(rev);
    for (const parent of p2 === NULL_REV || p2 === p1 ? [p1] : [p1, p2]) {
      if (!children.get(parent)?.push(rev)) children.set(parent, [rev]);
    }
  }
  return (rev) => children.get(rev) ?? [];
}
