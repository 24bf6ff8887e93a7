/** Predicates that pick from a set or reorder it, whatever its members are. */
import { isShoalError } from '@shoal/core';
import type { Call, Predicate, Predicates } from '../call.ts';
import { RevSet } from '../set.ts';
import { allRevisions } from '../sources.ts';

const limit: Predicate = {
  parameters: ['set', 'n', 'offset'],
  select: (call) => call.set('set').take(call.count('n', 1), call.count('offset', 0)),
};

export const SELECTION: Predicates = {
  all: { parameters: [], select: ({ repo }) => allRevisions(repo) },
  first: limit,
  last: { parameters: ['set', 'n'], select: (call) => call.set('set').reversed().take(call.count('n', 1)).reversed() },
  limit,
  max: { parameters: ['set'], select: (call) => call.set('set').sorted('descending').take(1) },
  min: { parameters: ['set'], select: (call) => call.set('set').sorted('ascending').take(1) },
  none: { parameters: [], select: () => RevSet.of([]) },
  present: { parameters: ['set'], select: present },
  reverse: { parameters: ['set'], select: (call) => call.set('set').reversed() },
};

function present(call: Call): RevSet {
  try {
    return call.set('set');
  } catch (error) {
    if (isShoalError(error, 'not-found')) return RevSet.of([]);
    throw error;
  }
}
