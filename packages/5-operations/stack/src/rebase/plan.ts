import { type Node, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { ancestors, type Graph, isAncestor } from '@shoal/revlog';
import { movedChangesets, type RebaseState } from './state.ts';

/** All that the planner reads of the history. Nodes appear only in messages. */
export interface RebaseGraph extends Graph {
  node(rev: Rev): Node;
}

export interface RebaseSet {
  readonly revs: readonly Rev[];
  readonly destination: Rev;
}

/**
 * The results that a rebase starts with, in which changesets that need not move map to themselves. Returns `undefined`
 * if none needs to move. `isOnNewBranch` tells whether a changeset is on the named branch that rebasing would put it
 * on.
 */
export function initialResults(
  graph: RebaseGraph,
  { revs, destination }: RebaseSet,
  isOnNewBranch: (rev: Rev) => boolean,
): RebaseState['results'] | undefined {
  if (revs.includes(destination)) throw new ShoalError('input', 'source and destination form a cycle');
  const results: RebaseState['results'] = new Map();
  let hasWork = false;
  for (const rev of [...revs].sort((a, b) => a - b)) {
    const parents = graph.parents(rev).filter((parent) => parent !== NULL_REV);
    const isRoot = !parents.some((parent) => results.has(parent));
    if (isRoot && isAncestor(graph, rev, destination))
      throw new ShoalError('input', 'source is ancestor of destination');
    const isInPlace = isRoot
      ? (parents.length > 0 ? parents : [NULL_REV]).includes(destination) && isOnNewBranch(rev)
      : parents.every((parent) => results.get(parent) === parent);
    results.set(rev, isInPlace ? rev : undefined);
    hasWork ||= isRoot && !isInPlace;
  }
  return hasWork ? results : undefined;
}

/** The parents that a rebased changeset gets, and the base of its merge. */
export interface NewParents {
  readonly p1: Rev;
  readonly p2: Rev;
  /** The old parent that is the base of the merge. The changes since this parent are the ones that are carried over. */
  readonly base: Rev;
}

export function newParentsOf(graph: RebaseGraph, rev: Rev, state: RebaseState): NewParents {
  const [first, second] = graph.parents(rev);
  const placement =
    second === NULL_REV
      ? { p1: newParentFor(graph, first, state), p2: NULL_REV, base: first }
      : newParentsOfMerge(graph, rev, state);
  if ([placement.p1, placement.p2].some((parent) => isAncestor(graph, rev, parent))) {
    throw new ShoalError('input', 'source is ancestor of destination');
  }
  return placement;
}

/** What the nearest rebased ancestor of `parent` became, or else the destination. */
export function newParentFor(graph: RebaseGraph, parent: Rev, state: RebaseState): Rev {
  const dropped = new Set(movedChangesets(state).flatMap(({ source, dropped }) => (dropped ? source : [])));
  const oldest = [...state.results.keys()].reduce((low, rev) => Math.min(low, rev), Infinity);
  for (const rev of ancestors(graph, [parent])) {
    if (rev < oldest) break;
    const result = state.results.get(rev);
    if (result !== undefined && !dropped.has(rev)) return result;
  }
  return state.destination;
}

/** One old parent of a merge, and the new one. */
interface ParentMove {
  readonly old: Rev;
  readonly now: Rev;
}

/**
 * A parent from outside the rebase stays. If one new parent then descends from the other, the result is not a merge.
 */
function newParentsOfMerge(graph: RebaseGraph, rev: Rev, state: RebaseState): NewParents {
  const moveOf = (old: Rev): ParentMove => {
    const target = newParentFor(graph, old, state);
    return { old, now: isAncestor(graph, old, target) ? target : (state.results.get(old) ?? old) };
  };
  const [p1, p2] = graph.parents(rev);
  let [lead, side] = [moveOf(p1), moveOf(p2)];
  if (isAncestor(graph, side.now, lead.now)) side = { ...side, now: NULL_REV };
  else if (isAncestor(graph, lead.now, side.now)) [lead, side] = [side, { ...lead, now: NULL_REV }];
  else if (lead.now === lead.old) [lead, side] = [side, lead];

  const now = [lead.now, side.now];
  const stays = ({ old }: ParentMove) => now.includes(old);
  if (stays(lead) && stays(side) && !now.includes(state.destination)) {
    throw new ShoalError(
      'input',
      `cannot rebase ${revAndShortNode(graph, rev)} without moving at least one of its parents`,
    );
  }
  if (stays(lead) || stays(side) || !prefersSide(graph, rev, lead.old, side.old, state)) {
    return { p1: lead.now, p2: side.now, base: lead.old };
  }
  return side.now === NULL_REV
    ? { p1: lead.now, p2: NULL_REV, base: side.old }
    : { p1: side.now, p2: lead.now, base: side.old };
}

/**
 * Whether `side` is the better merge base. With one parent as the base, the changes of the other's ancestors are
 * carried over too, and none of those may be from outside the rebase. Throws if neither parent will do.
 */
function prefersSide(graph: RebaseGraph, rev: Rev, lead: Rev, side: Rev, state: RebaseState): boolean {
  const done = [...state.results].flatMap(([source, result]) => (result === undefined ? [] : source));
  const merges = done.filter((source) => graph.parents(source)[1] !== NULL_REV);
  const unwantedAncestors = (base: Rev, other: Rev): Rev[] | undefined => {
    const known = [base, state.destination];
    if (ancestors(graph, [other], known).next().done) return undefined;
    return [...ancestors(graph, [other], [...known, ...merges])].filter((found) => !done.includes(found)).reverse();
  };
  const [withLead, withSide] = [unwantedAncestors(lead, side), unwantedAncestors(side, lead)];
  if (withLead?.length === 0 || (!withLead && !withSide)) return false;
  if (withSide?.length === 0) return true;
  const lists = [withLead, withSide].flatMap(
    (revs) => revs?.map((found) => revAndShortNode(graph, found)).join(', ') ?? [],
  );
  throw new ShoalError(
    'input',
    `rebasing ${revAndShortNode(graph, rev)} will include unwanted changes from ${lists.join(' or ')}`,
  );
}

function revAndShortNode(graph: RebaseGraph, rev: Rev): string {
  return `${rev}:${shortNode(graph.node(rev))}`;
}
