import { NULL_REV, type Rev, toRev } from '@shoal/core';
import type { RevsetRepo } from '../model/repo.ts';
import type { RevSet } from '../model/set.ts';
import { parentRevsOf } from './graph.ts';

/** A line of history, followed from children to parents. */
interface HistoryLine {
  /** Members that were visited but not yet output. */
  held: Rev[];
  /** The parents that the line continues to. */
  readonly awaited: Set<Rev>;
}

/**
 * Children before parents, with each line of history kept together where possible. The line that leads to `first` is
 * output as it is visited. Any other line is held back until it joins that one.
 */
export function topologicalOrder(repo: RevsetRepo, set: RevSet, first: Iterable<Rev>): Rev[] {
  const members = new Set(set);
  const main: HistoryLine = { held: [], awaited: new Set(first) };
  let lines = [main];
  const listed: Rev[][] = [];
  const passed = new Set<Rev>();

  let rev = set.sorted('descending').first() ?? NULL_REV;
  for (; members.size > 0; rev = toRev(Math.min(rev - 1, repo.tip()))) {
    if (!passed.delete(rev) && !members.has(rev)) continue;
    const [line = { held: [], awaited: new Set<Rev>() }, ...joining] = lines.filter(({ awaited }) => awaited.has(rev));
    for (const other of joining) absorb(line, other);
    lines = lines.includes(line) ? lines.filter((other) => !joining.includes(other)) : [...lines, line];

    if (members.delete(rev)) line.held.push(rev);
    line.awaited.delete(rev);
    for (const parent of parentRevsOf(repo, rev).filter((known) => known !== NULL_REV)) {
      line.awaited.add(parent);
      passed.add(parent);
    }

    const meetsMain = [...line.awaited].some((parent) => main.awaited.has(parent));
    const next = main.awaited.size === 0 ? (lines[1] ?? main) : meetsMain ? line : undefined;
    if (!next) continue;
    listed.push(next.held);
    next.held = [];
    if (next === main) continue;
    absorb(main, next);
    lines = lines.filter((other) => other !== next);
  }
  return [...listed, ...lines.map(({ held }) => held)].flat();
}

function absorb(line: HistoryLine, other: HistoryLine): void {
  line.held = line.held.concat(other.held);
  for (const parent of other.awaited) line.awaited.add(parent);
}
