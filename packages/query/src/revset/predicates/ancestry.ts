/** Predicates about the shape of the history. */
import type { Rev } from '@shoal/core';
import type { Predicate, Predicates } from '../call.ts';
import { ancestors, descendants, headsOf, only, parentsOf, withoutNull } from '../graph.ts';
import type { Parents } from '../repo.ts';
import { RevSet } from '../set.ts';

export const ANCESTRY: Predicates = {
  ancestors: { parameters: ['set'], select: (call) => ancestors(call.repo, call.set('set')) },
  descendants: { parameters: ['set'], select: (call) => descendants(call.repo, call.set('set')) },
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

/** With no set, it is about the working copy. */
function parentPredicate(pick: (parents: Parents) => readonly Rev[]): Predicate {
  return {
    parameters: ['set'],
    select: (call) => {
      if (!call.has('set')) return withoutNull(pick(call.repo.workingParents()));
      return withoutNull([...call.set('set')].flatMap((rev) => pick(parentsOf(call.repo, rev))));
    },
  };
}
