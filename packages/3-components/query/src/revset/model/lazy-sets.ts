/** Constructors for revision sets that are not built from a list. */
import { type Rev, toRev } from '@shoal/core';
import type { RevsetRepo } from './repo.ts';
import { type Order, RevSet } from './set.ts';

/** The revisions from `low` up to `high`, both included, that are not filtered. */
export function span(repo: RevsetRepo, low: number, high = repo.tip()): RevSet {
  const filtered = repo.filteredRevs();
  const all = new RevSet({
    has: (rev) => rev >= low && rev <= high,
    *forwards() {
      for (let rev = low; rev <= high; rev++) yield toRev(rev);
    },
    *backwards() {
      for (let rev = high; rev >= low; rev--) yield toRev(rev);
    },
    order: 'ascending',
    cost: Math.max(high - low + 1, 0),
  });
  return filtered.size === 0 ? all : all.filter((rev) => !filtered.has(rev));
}

export function allRevisions(repo: RevsetRepo): RevSet {
  return span(repo, 0);
}

/** The set that `walk` yields, which must be in `order`. The walk runs once, and only as far as is needed. */
export function lazySet(walk: Iterator<Rev>, order: Order, cost: number): RevSet {
  const found: Rev[] = [];
  const members = new Set<Rev>();
  const step = (): Rev | undefined => {
    const next = walk.next();
    if (next.done) return undefined;
    found.push(next.value);
    members.add(next.value);
    return next.value;
  };
  function* forwards(): Generator<Rev> {
    for (let index = 0, rev = found[0] ?? step(); rev !== undefined; rev = found[++index] ?? step()) yield rev;
  }
  const has = (rev: Rev) => {
    let latest = found.at(-1) ?? step();
    while (latest !== undefined && (order === 'ascending' ? latest < rev : latest > rev)) latest = step();
    return members.has(rev);
  };
  return new RevSet({ has, forwards, backwards: () => [...forwards()].reverse(), order, cost });
}

export function atMostOne(rev: Rev | undefined): RevSet {
  return RevSet.of(rev === undefined ? [] : [rev]);
}
