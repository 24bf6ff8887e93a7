import { NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import { parseError } from '../error.ts';
import type { Scope } from './call.ts';
import { ancestors, between, descendants, only, parentsOf, withoutNull } from './graph.ts';
import type { RevsetRepo } from './repo.ts';
import { RevSet } from './set.ts';
import { allRevisions, span } from './sources.ts';
import { type BinaryOperator, type Expression, integerOf, type UnaryOperator } from './syntax.ts';

type Unary = (repo: RevsetRepo, operand: RevSet) => RevSet;

/** The right side is not evaluated for it, because it may be a number. */
type Binary = (scope: Scope, left: RevSet, right: Expression) => RevSet;

export const UNARY_OPERATORS: Readonly<Record<Exclude<UnaryOperator, 'negate'>, Unary>> = {
  not: (repo, x) => allRevisions(repo).subtract(x),
  'x^': (repo, x) => withoutNull(Array.from(x, (rev) => parentsOf(repo, rev)[0])),
  ':x': (repo, x) => range(allRevisions(repo).first() ?? NULL_REV, x.last()),
  'x:': (repo, x) => range(x.first(), toRev(repo.revisionCount() - 1)),
  '::x': ancestors,
  'x::': descendants,
  'x%': only,
};

export const BINARY_OPERATORS: Readonly<Record<BinaryOperator, Binary>> = {
  // `and not` keeps the null revision, which `not` alone never gives.
  and: ({ evaluate }, x, y) =>
    y.kind === 'unary' && y.operator === 'not' ? x.subtract(evaluate(y.operand)) : x.intersect(evaluate(y)),
  minus: ({ evaluate }, x, y) => x.subtract(evaluate(y)),
  'x%y': ({ repo, evaluate }, x, y) => only(repo, x, evaluate(y)),
  'x:y': ({ evaluate }, x, y) => range(x.first(), evaluate(y).last()),
  'x::y': ({ repo, evaluate }, x, y) => between(repo, x, evaluate(y)),
  'x^n': ({ repo }, x, n) => nthParents(repo, x, integerOf(n)),
  'x~n': ({ repo }, x, n) => nthAncestors(repo, x, integerOf(n)),
};

function range(from: Rev | undefined, to: Rev | undefined): RevSet {
  if (from === undefined || to === undefined) return RevSet.of([]);
  return from <= to ? span(from, to) : span(to, from).reversed();
}

/** Unlike `x^`, `x^1` gives the null revision for a root. */
function nthParents(repo: RevsetRepo, set: RevSet, n: number | undefined): RevSet {
  if (n === 0 || n === 1) return nthAncestors(repo, set, n);
  if (n === 2) return withoutNull(Array.from(set, (rev) => parentsOf(repo, rev)[1]));
  throw parseError('^ expects a number 0, 1, or 2');
}

function nthAncestors(repo: RevsetRepo, set: RevSet, n: number | undefined): RevSet {
  if (n === undefined) throw parseError('~ expects a number');
  if (n < 0) throw new ShoalError('unsupported', `~ with a negative number is not supported: ~${n}`);
  const climb = (from: Rev) => {
    let rev = from;
    for (let steps = 0; steps < n && rev !== NULL_REV; steps++) [rev] = repo.parents(rev);
    return rev;
  };
  return RevSet.ascending(Array.from(set, climb));
}
