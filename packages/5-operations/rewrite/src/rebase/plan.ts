import { NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { ancestors, isAncestor } from '@shoal/revlog';
import { movedChangesets, type RebaseState } from './state.ts';

/** Where a changeset goes. */
export interface NewParents {
  readonly p1: Rev;
  readonly p2: Rev;
  /** The old parent that `p1` stands in for. The changes since this one are what is carried over. */
  readonly base: Rev;
}

export function newParentsOf(repo: Repo, rev: Rev, state: RebaseState): NewParents {
  const [first, second] = repo.store.changelog.parents(rev);
  const placement =
    second === NULL_REV
      ? { p1: newParentFor(repo, first, state), p2: NULL_REV, base: first }
      : newParentsOfMerge(repo, rev, state);
  if ([placement.p1, placement.p2].some((parent) => isAncestor(repo.store.changelog, rev, parent))) {
    throw new ShoalError('input', 'source is ancestor of destination');
  }
  return placement;
}

/** What the nearest rebased ancestor of `parent` became, or else the destination. */
function newParentFor(repo: Repo, parent: Rev, state: RebaseState): Rev {
  const dropped = new Set(movedChangesets(state).flatMap(({ source, dropped }) => (dropped ? source : [])));
  const oldest = [...state.results.keys()].reduce((low, rev) => Math.min(low, rev), Infinity);
  for (const rev of ancestors(repo.store.changelog, [parent])) {
    if (rev < oldest) break;
    const result = state.results.get(rev);
    if (result !== undefined && !dropped.has(rev)) return result;
  }
  return state.destination;
}

/** One old parent of a merge, and the new one. */
interface Leg {
  readonly old: Rev;
  readonly now: Rev;
}

/** A parent from outside the rebase stays. If one new parent then descends from the other, the merge is one no more. */
function newParentsOfMerge(repo: Repo, rev: Rev, state: RebaseState): NewParents {
  const { changelog } = repo.store;
  const legOf = (old: Rev): Leg => {
    const target = newParentFor(repo, old, state);
    return { old, now: isAncestor(changelog, old, target) ? target : (state.results.get(old) ?? old) };
  };
  const [p1, p2] = changelog.parents(rev);
  let [lead, side] = [legOf(p1), legOf(p2)];
  if (isAncestor(changelog, side.now, lead.now)) side = { ...side, now: NULL_REV };
  else if (isAncestor(changelog, lead.now, side.now)) [lead, side] = [side, { ...lead, now: NULL_REV }];
  else if (lead.now === lead.old) [lead, side] = [side, lead];

  const now = [lead.now, side.now];
  const stays = ({ old }: Leg) => now.includes(old);
  if (stays(lead) && stays(side) && !now.includes(state.destination)) {
    throw new ShoalError(
      'input',
      `cannot rebase ${revAndShortNode(repo, rev)} without moving at least one of its parents`,
    );
  }
  if (stays(lead) || stays(side) || !prefersSide(repo, rev, lead.old, side.old, state)) {
    return { p1: lead.now, p2: side.now, base: lead.old };
  }
  return side.now === NULL_REV
    ? { p1: lead.now, p2: NULL_REV, base: side.old }
    : { p1: side.now, p2: lead.now, base: side.old };
}

/** With one parent as the base, the other's history comes along. None of that may be from outside the rebase. */
function prefersSide(repo: Repo, rev: Rev, lead: Rev, side: Rev, state: RebaseState): boolean {
  const { changelog } = repo.store;
  const done = [...state.results].flatMap(([source, result]) => (result === undefined ? [] : source));
  const merges = done.filter((source) => changelog.parents(source)[1] !== NULL_REV);
  const strangers = (base: Rev, other: Rev): Rev[] | undefined => {
    const known = [base, state.destination];
    if (ancestors(changelog, [other], known).next().done) return undefined;
    return [...ancestors(changelog, [other], [...known, ...merges])].filter((found) => !done.includes(found)).reverse();
  };
  const [withLead, withSide] = [strangers(lead, side), strangers(side, lead)];
  if (withLead?.length === 0 || (!withLead && !withSide)) return false;
  if (withSide?.length === 0) return true;
  const lists = [withLead, withSide].flatMap(
    (revs) => revs?.map((found) => revAndShortNode(repo, found)).join(', ') ?? [],
  );
  throw new ShoalError(
    'input',
    `rebasing ${revAndShortNode(repo, rev)} will include unwanted changes from ${lists.join(' or ')}`,
  );
}

export function revAndShortNode(repo: Repo, rev: Rev): string {
  return `${rev}:${shortNode(repo.store.changelog.node(rev))}`;
}
