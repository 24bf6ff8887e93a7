/** Predicates about the shape of the history. */
import { NULL_REV, type Rev } from '@shoal/core';
import { allRevisions, span } from '../model/lazy-sets.ts';
import { type ParentRevs, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { childrenFrom, type Direction, generations } from '../walks/generations.ts';
import { ancestorSet, headsOf, only, parentRevsOf, withoutNull } from '../walks/graph.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

export const ANCESTRY_PREDICATES: Predicates = {
  ancestor: { parameters: 'any', select: greatestCommonAncestor },
  ancestors: relatives('ancestors'),
  branchpoint: { parameters: [], select: branchPoints },
  children: { parameters: ['set'], select: children },
  commonancestors: { parameters: ['set'], select: commonAncestors },
  descendants: relatives('descendants'),
  merge: { parameters: [], select: merges },
  roots: { parameters: ['set'], select: roots },
  stack: { parameters: ['set'], select: stacks },
  head: { parameters: [], select: ({ repo }) => RevSet.ascending([...repo.branchHeads().values()].flat()) },
  heads: { parameters: ['set'], select: (call) => headsOf(call.repo, call.set('set')) },
  only: {
    parameters: ['set', 'exclude'],
    select: (call) => only(call.repo, call.set('set'), call.has('exclude') ? call.set('exclude') : undefined),
  },
  p1: parentPredicate(([first]) => [first]),
  p2: parentPredicate(([, second]) => [second]),
  parents: parentPredicate((both) => both),
};

/** With no set, the predicate applies to the working copy. */
function parentPredicate(pick: (parents: ParentRevs) => readonly Rev[]): Predicate {
  return {
    parameters: ['set'],
    select: (call) => {
      if (!call.has('set')) return withoutNull(pick(call.repo.workingParents()));
      return withoutNull([...call.set('set')].flatMap((rev) => pick(parentRevsOf(call.repo, rev))));
    },
  };
}

function relatives(direction: Direction): Predicate {
  return {
    parameters: ['set', 'depth', 'startdepth'],
    select: (call) =>
      generations(call.repo, call.set('set'), direction, [call.count('startdepth', 0), call.count('depth', Infinity)]),
  };
}

function greatestCommonAncestor(call: PredicateCall): RevSet {
  const { repo } = call;
  const revs = [...call.set('set')];
  if (revs.length <= 1) return RevSet.of(revs);
  const committed = revs.map((rev) => (rev === WORKING_REV ? repo.workingParents()[0] : rev));
  return withoutNull([committed.reduce((a, b) => repo.commonAncestor(a, b))]);
}

function branchPoints({ repo }: PredicateCall): RevSet {
  const childrenOf = childrenFrom(repo, allRevisions(repo));
  return allRevisions(repo).filter((rev) => childrenOf(rev).length > 1);
}

function children(call: PredicateCall): RevSet {
  const { repo } = call;
  const set = call.set('set');
  const later = span(repo, (set.sorted('ascending').first() ?? WORKING_REV) + 1);
  return later.filter((rev) => {
    const [p1, p2] = repo.parents(rev);
    return set.has(p1) || (p2 !== NULL_REV && set.has(p2));
  });
}

function commonAncestors(call: PredicateCall): RevSet {
  // Only the roots matter, because a member whose parent is also a member removes no common ancestor.
  const [first, ...others] = Array.from(roots(call), (rev) => ancestorSet(call.repo, RevSet.of([rev])));
  return first?.filter((rev) => others.every((below) => below.has(rev))) ?? RevSet.of([]);
}

function merges({ repo }: PredicateCall): RevSet {
  return allRevisions(repo).filter((rev) => repo.parents(rev)[1] !== NULL_REV);
}

function roots(call: PredicateCall): RevSet {
  const set = call.set('set').sorted('ascending');
  return set.filter((rev) => !parentRevsOf(call.repo, rev).some((parent) => parent !== NULL_REV && set.has(parent)));
}

/** The unpublished changesets that lead to a revision and to no unrelated head, back to the last merge. */
function stacks(call: PredicateCall): RevSet {
  const { repo } = call;
  const tops = call.has('set') ? call.set('set') : [repo.workingParents()[0]];
  const unpublished = RevSet.ascending(repo.unpublished().keys());
  const merged = ancestorSet(repo, unpublished.intersect(merges(call)));
  const leading = RevSet.union(Array.from(tops, (top) => only(repo, RevSet.of([top]))));
  return unpublished.intersect(leading).subtract(merged);
}
