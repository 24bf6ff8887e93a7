/** Chooses the next changeset to test. It reads only the graph. */
import { NULL_REV, type Rev, toRev } from '@shoal/core';
import { ancestors, descendants, type Graph } from '@shoal/revlog';

export type Verdict = 'good' | 'bad';

type Marks = Readonly<Record<Verdict | 'skip', readonly Rev[]>>;

export interface Narrowed {
  /** What the sought changeset is the first to be. */
  readonly seeks: Verdict;
  /** The changesets that it may be, ascending. The last is the oldest one that is marked so. */
  readonly suspects: readonly Rev[];
  /** `undefined` once no test can tell more. */
  readonly next: Rev | undefined;
}

/** `undefined` if no changeset of one verdict lies after one of the other. There must be marks of both. */
export function narrow(graph: Graph, marks: Marks): Narrowed | undefined {
  for (const seeks of ['bad', 'good'] as const) {
    const suspects = between(graph, marks[opposite(seeks)], oldest(marks[seeks]));
    if (suspects.length > 0) return { seeks, suspects, next: midpoint(graph, suspects, new Set(marks.skip)) };
  }
  return undefined;
}

export function opposite(verdict: Verdict): Verdict {
  return verdict === 'good' ? 'bad' : 'good';
}

export function oldest(revs: readonly Rev[]): Rev {
  return toRev(revs.reduce((lowest, rev) => Math.min(lowest, rev), Infinity));
}

/** The ancestors of `end` that descend from one of `starts`, and lead to none of them. */
function between(graph: Graph, starts: readonly Rev[], end: Rev): Rev[] {
  const leading = new Set(ancestors(graph, [end], starts));
  const upToEnd = { length: end + 1, parents: (rev: Rev) => graph.parents(rev) };
  const after = starts.includes(NULL_REV) ? [...leading].reverse() : [...descendants(upToEnd, starts)];
  return after.filter((rev) => leading.has(rev));
}

/**
 * A test leaves either the tested changeset with its ancestors, or all the rest. This gives the oldest changeset for
 * which the smaller of the two is largest.
 */
function midpoint(graph: Graph, suspects: readonly Rev[], skipped: ReadonlySet<Rev>): Rev | undefined {
  /** For each suspect so far, how many suspects it and its ancestors are. */
  const sizes = new Map<Rev, number>();
  const sizeOf = (rev: Rev) => sizes.get(rev) ?? 0;
  const inside = (rev: Rev) => (sizes.has(rev) ? rev : NULL_REV);
  const subgraph = {
    parents: (rev: Rev) => {
      const [p1, p2] = graph.parents(rev);
      return [inside(p1), inside(p2)] as const;
    },
  };
  let best: { rev: Rev | undefined; ruledOut: number } = { rev: undefined, ruledOut: 0 };
  for (const rev of suspects) {
    const [p1, p2] = subgraph.parents(rev);
    // Counting what a merge brings in takes a walk, which is spared where a parent is already too late to win.
    const isTooLate = suspects.length - Math.max(sizeOf(p1), sizeOf(p2)) <= best.ruledOut;
    const brought = isTooLate || p2 === NULL_REV ? 0 : [...ancestors(subgraph, [p2], [p1])].length;
    const size = isTooLate ? suspects.length : sizeOf(p1) + brought + 1;
    sizes.set(rev, size);
    const ruledOut = Math.min(size, suspects.length - size);
    if (ruledOut > best.ruledOut && !skipped.has(rev)) best = { rev, ruledOut };
    if (best.ruledOut === suspects.length >> 1) break;
  }
  return best.rev;
}
