/** Predicates that pick from a set or reorder it, whatever its members are. */
import { isShoalError, ShoalError } from '@shoal/core';
import { parseError } from '../../error.ts';
import { allRevisions } from '../model/lazy-sets.ts';
import { RevSet } from '../model/set.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

const limit: Predicate = {
  parameters: ['set', 'n', 'offset'],
  select: (call) => call.set('set').take(call.count('n', 1), call.count('offset', 0)),
};

export const SELECTION_PREDICATES: Predicates = {
  all: { parameters: [], select: ({ repo }) => allRevisions(repo) },
  expectsize: { parameters: ['set', 'size'], select: expectSize },
  first: limit,
  last: { parameters: ['set', 'n'], select: (call) => call.set('set').reversed().take(call.count('n', 1)).reversed() },
  limit,
  max: { parameters: ['set'], select: (call) => call.set('set').sorted('descending').take(1) },
  min: { parameters: ['set'], select: (call) => call.set('set').sorted('ascending').take(1) },
  none: { parameters: [], select: () => RevSet.of([]) },
  present: { parameters: ['set'], select: present },
  reverse: { parameters: ['set'], select: (call) => call.set('set').reversed() },
  revset: { parameters: ['set'], select: (call) => call.set('set') },
};

function present(call: PredicateCall): RevSet {
  try {
    return call.set('set');
  } catch (error) {
    if (isShoalError(error, 'not-found')) return RevSet.of([]);
    throw error;
  }
}

function expectSize(call: PredicateCall): RevSet {
  const problem = 'expectsize requires a size range or a positive integer';
  const [fewest = 0, most = call.repo.tip() + 2] = call.range('size', problem, 'size range');
  if (fewest < 0 || most < 0) throw parseError('negative size');
  const set = call.set('set');
  const { length } = [...set];
  if (length >= fewest && length <= most) return set;
  const expected = fewest === most ? fewest : `between ${fewest} and ${most}`;
  throw new ShoalError('not-found', `revset size mismatch. expected ${expected}, got ${length}`);
}
