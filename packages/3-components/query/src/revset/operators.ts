import { NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { parseError, unknownIdentifier } from '../error.ts';
import { allRevisions, span } from './model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from './model/repo.ts';
import { RevSet } from './model/set.ts';
import type { PredicateContext } from './predicates/call.ts';
import {
  type BinaryOperator,
  integerOf,
  type RevsetExpression,
  rangeOf,
  type UnaryOperator,
} from './syntax/expression.ts';
import { childrenFrom, generations } from './walks/generations.ts';
import { ancestorSet, dagRange, descendantSet, only, parentRevsOf, withoutNull } from './walks/graph.ts';

type Unary = (repo: RevsetRepo, operand: RevSet) => RevSet;

/** The right operand is passed unevaluated, because it may be a number. */
type Binary = (scope: PredicateContext, left: RevSet, right: RevsetExpression) => RevSet;

export const UNARY_OPERATORS: Readonly<Record<Exclude<UnaryOperator, 'negate'>, Unary>> = {
  not: (repo, x) => allRevisions(repo).subtract(x),
  'x^': (repo, x) => withoutNull(Array.from(x, (rev) => parentRevsOf(repo, rev)[0])),
  ':x': (repo, x) => range(repo, allRevisions(repo).first() ?? NULL_REV, x.last()),
  'x:': (repo, x) => range(repo, x.first(), repo.tip()),
  '::x': ancestorSet,
  'x::': descendantSet,
  'x%': only,
};

export const BINARY_OPERATORS: Readonly<Record<Exclude<BinaryOperator, 'x[y]' | 'x##y'>, Binary>> = {
  // `and not` keeps the null revision, which `not` alone never gives.
  and: ({ condition }, x, y) =>
    y.kind === 'unary' && y.operator === 'not' ? x.subtract(condition(y.operand, x)) : x.intersect(condition(y, x)),
  minus: ({ condition }, x, y) => x.subtract(condition(y, x)),
  'x%y': ({ repo, evaluate }, x, y) => only(repo, x, evaluate(y)),
  'x:y': ({ repo, evaluate }, x, y) => range(repo, x.first(), evaluate(y).last()),
  'x::y': ({ repo, evaluate }, x, y) => dagRange(repo, x, evaluate(y)),
  'x^n': ({ repo }, x, n) => nthParents(repo, x, integerOf(n)),
  'x~n': ({ repo }, x, n) => nthAncestors(repo, x, integerOf(n)),
  'x#y': ({ repo }, x, y) => related(repo, x, y),
};

const RELATIONS = ['g', 'generations'];

/** `x#generations[a:b]`. Negative numbers count ancestors, and positive ones descendants. */
export function related(
  repo: RevsetRepo,
  set: RevSet,
  relation: RevsetExpression,
  subscript?: RevsetExpression,
): RevSet {
  if (relation.kind !== 'symbol') throw parseError('not a symbol');
  if (!RELATIONS.includes(relation.text)) throw unknownIdentifier(relation.text, RELATIONS);
  const problem = 'relation subscript must be an integer or a range';
  const [first = -Infinity, last = Infinity] = subscript ? rangeOf(subscript, problem, 'relation subscript') : [];
  return RevSet.union([
    generations(repo, set, 'ancestors', [Math.max(-last, 0), -first]),
    generations(repo, set, 'descendants', [Math.max(first, 0), last]),
  ]).sorted('ascending');
}

function range(repo: RevsetRepo, from: Rev | undefined, to: Rev | undefined): RevSet {
  if (from === undefined || to === undefined) return RevSet.of([]);
  if (from > to) return range(repo, to, from).reversed();
  return to === WORKING_REV ? RevSet.union([span(repo, from), RevSet.of([to])]) : span(repo, from, to);
}

/** Unlike `x^`, `x^1` gives the null revision for a root. */
function nthParents(repo: RevsetRepo, set: RevSet, n: number | undefined): RevSet {
  if (n === 0 || n === 1) return nthAncestors(repo, set, n);
  if (n === 2) return withoutNull(Array.from(set, (rev) => parentRevsOf(repo, rev)[1]));
  throw parseError('^ expects a number 0, 1, or 2');
}

function nthAncestors(repo: RevsetRepo, set: RevSet, n: number | undefined): RevSet {
  if (n === undefined) throw parseError('~ expects a number');
  if (n < 0) return nthDescendants(repo, set, -n);
  const climb = (from: Rev) => {
    let rev = from;
    for (let steps = 0; steps < n && rev !== NULL_REV; steps++) [rev] = parentRevsOf(repo, rev);
    return rev;
  };
  return RevSet.ascending(Array.from(set, climb));
}

function nthDescendants(repo: RevsetRepo, set: RevSet, n: number): RevSet {
  const childrenOf = childrenFrom(repo, set);
  const onlyChild = (rev: Rev) => {
    if (childrenOf(rev).length > 1) throw new ShoalError('not-found', 'revision in set has more than one child');
    return childrenOf(rev);
  };
  let revs = [...set];
  for (let steps = 0; steps < n && revs.length > 0; steps++) revs = revs.flatMap(onlyChild);
  return RevSet.ascending(revs);
}
