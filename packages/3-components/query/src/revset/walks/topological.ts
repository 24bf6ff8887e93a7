import { NULL_REV, type Rev, toRev } from '@shoal/core';
import type { RevsetRepo } from '../model/repo.ts';
import type { RevSet } from '../model/set.ts';
import { parentsOf } from './graph.ts';

/** A line of history, followed downwards. */
interface Strand {
  /** Members that are passed but not yet listed. */
  held: Rev[];
  /** The parents that it goes on to. */
  readonly awaited: Set<Rev>;
}

/**
 * Children before parents, with each line of history kept in one piece where it can be. The line that leads to `first`
 * is listed as it is passed. Any other is held back until it meets that one.
 */
export function topologicalOrder(repo: RevsetRepo, set: RevSet, first: Iterable<Rev>): Rev[] {
  const members = new Set(set);
  const main: Strand = { held: [], awaited: new Set(first) };
  let strands = [main];
  const listed: Rev[][] = [];
  const passed = new Set<Rev>();

  let rev = set.sorted('descending').first() ?? NULL_REV;
  for (; members.size > 0; rev = toRev(Math.min(rev - 1, repo.tip()))) {
    if (!passed.delete(rev) && !members.has(rev)) continue;
    const [strand = { held: [], awaited: new Set<Rev>() }, ...joining] = strands.filter(({ awaited }) =>
      awaited.has(rev),
    );
    for (const other of joining) absorb(strand, other);
    strands = strands.includes(strand) ? strands.filter((other) => !joining.includes(other)) : [...strands, strand];

    if (members.delete(rev)) strand.held.push(rev);
    strand.awaited.delete(rev);
    for (const parent of parentsOf(repo, rev).filter((known) => known !== NULL_REV)) {
      strand.awaited.add(parent);
      passed.add(parent);
    }

    const meetsMain = [...strand.awaited].some((parent) => main.awaited.has(parent));
    const next = main.awaited.size === 0 ? (strands[1] ?? main) : meetsMain ? strand : undefined;
    if (!next) continue;
    listed.push(next.held);
    next.held = [];
    if (next === main) continue;
    absorb(main, next);
    strands = strands.filter((other) => other !== next);
  }
  return [...listed, ...strands.map(({ held }) => held)].flat();
}

function absorb(strand: Strand, other: Strand): void {
  strand.held = strand.held.concat(other.held);
  for (const parent of other.awaited) strand.awaited.add(parent);
}
