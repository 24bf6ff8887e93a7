/** Graph algorithms. A parent always has a lower revision number than its child, so each is a single pass. */
import { NULL_REV, type Rev, toRev } from '@shoal/core';

export interface Graph {
  readonly length: number;
  parents(rev: Rev): readonly [Rev, Rev];
}

/** The revisions with no child, ascending. With `among`, those of them that have no child among them. */
export function heads(graph: Graph, among?: Iterable<Rev>): Rev[] {
  const revs = among
    ? [...new Set(among)].sort((a, b) => a - b)
    : Array.from({ length: graph.length }, (_, rev) => toRev(rev));
  const hasChild = new Uint8Array(graph.length);
  for (const rev of revs) for (const parent of graph.parents(rev)) if (parent !== NULL_REV) hasChild[parent] = 1;
  return revs.filter((rev) => rev !== NULL_REV && !hasChild[rev]);
}

const WANTED = 1;
const EXCLUDED = 2;

/** `revs` and their ancestors, newest first, without `excluded` and their ancestors. The walk is lazy. */
export function* ancestors(
  graph: Pick<Graph, 'parents'>,
  revs: Iterable<Rev>,
  excluded: Iterable<Rev> = [],
): Generator<Rev> {
  const walk = new MarkPropagation(graph, (marks) => marks === WANTED);
  for (const rev of revs) walk.mark(rev, WANTED);
  for (const rev of excluded) walk.mark(rev, EXCLUDED);
  for (const [rev, marks] of walk) if (marks === WANTED) yield rev;
}

/** `revs` and their descendants, oldest first. */
export function* descendants(graph: Graph, revs: Iterable<Rev>): Generator<Rev> {
  const found = new Set(revs);
  const lowest = [...found].reduce((low, rev) => Math.min(low, rev), graph.length);
  for (let rev = toRev(Math.max(lowest, 0)); rev < graph.length; rev++) {
    const [p1, p2] = graph.parents(rev);
    if (!found.has(rev) && !found.has(p1) && (p2 === NULL_REV || !found.has(p2))) continue;
    found.add(rev);
    yield rev;
  }
}

/** A revision counts as its own ancestor, and null as an ancestor of every revision. */
export function isAncestor(graph: Graph, ancestor: Rev, rev: Rev): boolean {
  if (ancestor === NULL_REV) return true;
  for (const found of ancestors(graph, [rev])) if (found <= ancestor) return found === ancestor;
  return false;
}

/** As `isAncestor` of any of `heads`, for many revisions. All the tests together walk the graph at most once. */
export function ancestorTest(graph: Graph, heads: Iterable<Rev>): (rev: Rev) => boolean {
  const marks = new Uint8Array(graph.length);
  for (const head of heads) if (head !== NULL_REV) marks[head] = 1;
  let next = toRev(graph.length - 1);
  return (rev) => {
    for (; next > rev; next--) {
      if (marks[next]) for (const parent of graph.parents(next)) if (parent !== NULL_REV) marks[parent] = 1;
    }
    return rev === NULL_REV || marks[rev] === 1;
  };
}

const FROM_A = 1;
const FROM_B = 2;
const BELOW_COMMON = 4;

/** The common ancestors that are not ancestors of other common ancestors, newest first. */
export function commonAncestorHeads(graph: Graph, a: Rev, b: Rev): Rev[] {
  const walk = new MarkPropagation(graph, (marks) => marks > 0 && marks < BELOW_COMMON);
  walk.mark(a, FROM_A);
  walk.mark(b, FROM_B);
  const found: Rev[] = [];
  for (const [rev, marks] of walk) {
    if (marks !== (FROM_A | FROM_B)) continue;
    found.push(rev);
    for (const parent of graph.parents(rev)) walk.mark(parent, BELOW_COMMON);
  }
  return found;
}

/**
 * Propagates marks from children to parents, newest first, for as long as `matters` is true of some queued revision.
 */
class MarkPropagation {
  private readonly waiting = new Map<Rev, number>();
  private mattering = 0;
  private highest = NULL_REV;

  constructor(
    private readonly graph: Pick<Graph, 'parents'>,
    private readonly matters: (marks: number) => boolean,
  ) {}

  mark(rev: Rev, marks: number): void {
    if (rev === NULL_REV) return;
    const before = this.waiting.get(rev) ?? 0;
    this.waiting.set(rev, before | marks);
    this.mattering += Number(this.matters(before | marks)) - Number(this.matters(before));
    if (rev > this.highest) this.highest = rev;
  }

  *[Symbol.iterator](): Generator<[Rev, number]> {
    for (let rev = this.highest; this.mattering > 0; rev--) {
      const marks = this.waiting.get(rev);
      if (marks === undefined) continue;
      this.waiting.delete(rev);
      if (this.matters(marks)) this.mattering--;
      for (const parent of this.graph.parents(rev)) this.mark(parent, marks);
      yield [rev, marks];
    }
  }
}
