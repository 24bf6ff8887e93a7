/**
 * Every name is looked up and every argument is checked while the set is built, and only listing its members is lazy.
 * So a bad query fails before any output, and `present()` can catch a missing name.
 */
import { ShoalError } from '@shoal/core';
import { parseError } from '../error.ts';
import { Call, type Predicates, type Scope } from './call.ts';
import { BINARY_OPERATORS, UNARY_OPERATORS } from './operators.ts';
import { parseRevset } from './parse.ts';
import { ANCESTRY } from './predicates/ancestry.ts';
import { ATTRIBUTES } from './predicates/attributes.ts';
import { NAMES } from './predicates/names.ts';
import { SELECTION } from './predicates/selection.ts';
import type { RevsetRepo } from './repo.ts';
import { RevSet } from './set.ts';
import { checkDepth, type Expression, textOf } from './syntax.ts';

const PREDICATES: Predicates = { ...ANCESTRY, ...ATTRIBUTES, ...NAMES, ...SELECTION };

/** The union of `queries` in their order, as for several `-r` flags. */
export function queryRevisions(repo: RevsetRepo, queries: readonly string[]): RevSet {
  const expressions = queries.map((query) => parseRevset(query, (name) => repo.resolveSymbol(name) !== undefined));
  return RevSet.union(expressions.map((expression) => evaluate(repo, expression, 1)));
}

function evaluate(repo: RevsetRepo, expression: Expression, depth: number): RevSet {
  checkDepth(depth);
  const scope: Scope = { repo, evaluate: (inner) => evaluate(repo, inner, depth + 1) };
  switch (expression.kind) {
    case 'symbol':
    case 'string':
      return revision(repo, expression);
    case 'unary':
      if (expression.operator === 'negate') return revision(repo, expression);
      return UNARY_OPERATORS[expression.operator](repo, scope.evaluate(expression.operand));
    case 'binary':
      return BINARY_OPERATORS[expression.operator](scope, scope.evaluate(expression.left), expression.right);
    case 'or':
      return RevSet.union(expression.operands.map(scope.evaluate));
    case 'call': {
      const { name, args } = expression;
      const predicate = Object.hasOwn(PREDICATES, name) ? PREDICATES[name] : undefined;
      if (!predicate) throw parseError(`unknown identifier: ${name}`);
      return predicate.select(new Call(scope, name, predicate.parameters, args));
    }
    case 'list':
      throw parseError("can't use a list in this context", "join revisions with 'or'");
    case 'keyword':
      throw parseError("can't use a key-value pair in this context");
  }
}

function revision(repo: RevsetRepo, expression: Expression): RevSet {
  const name = textOf(expression);
  if (!name) throw parseError('empty string is not a valid revision');
  const rev = repo.resolveSymbol(name);
  if (rev === undefined) throw new ShoalError('not-found', `unknown revision '${name}'`);
  return RevSet.of([rev]);
}
