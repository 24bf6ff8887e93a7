/**
 * Every name is looked up and every argument is checked while the set is built, and only listing its members is lazy.
 * So a bad query fails before any output, and `present()` can catch a missing name.
 */
import { onlyInHg } from '@shoal/core';
import { parseError, unknownIdentifier } from '../error.ts';
import { type RevsetRepo, WORKING_REV } from './model/repo.ts';
import { RevSet } from './model/set.ts';
import { BINARY_OPERATORS, related, UNARY_OPERATORS } from './operators.ts';
import { ANCESTRY_PREDICATES } from './predicates/ancestry.ts';
import { ATTRIBUTE_PREDICATES } from './predicates/attributes.ts';
import { PredicateCall, type PredicateContext, type Predicates } from './predicates/call.ts';
import { EXTERNAL_PREDICATES } from './predicates/external.ts';
import { FILE_HISTORY_PREDICATES } from './predicates/file-history.ts';
import { FILE_PREDICATES } from './predicates/files.ts';
import { LINE_PREDICATES } from './predicates/lines.ts';
import { MATCHING_PREDICATES } from './predicates/matching.ts';
import { NAME_PREDICATES } from './predicates/names.ts';
import { REWRITE_PREDICATES } from './predicates/rewrites.ts';
import { SELECTION_PREDICATES } from './predicates/selection.ts';
import { SORT_PREDICATES } from './predicates/sort.ts';
import { WORKING_COPY_TESTS } from './predicates/working-copy.ts';
import { RevsetAliases } from './syntax/aliases.ts';
import { checkDepth, joinStrings, type RevsetExpression, textOf } from './syntax/expression.ts';
import { parseRevset } from './syntax/parse.ts';

const PREDICATES: Predicates = {
  ...ANCESTRY_PREDICATES,
  ...ATTRIBUTE_PREDICATES,
  ...NAME_PREDICATES,
  ...SELECTION_PREDICATES,
  ...FILE_HISTORY_PREDICATES,
  ...FILE_PREDICATES,
  ...LINE_PREDICATES,
  ...MATCHING_PREDICATES,
  ...EXTERNAL_PREDICATES,
  ...REWRITE_PREDICATES,
  ...SORT_PREDICATES,
};

/** hg keeps these for itself, but a query may name them. */
const HG_INTERNAL_PREDICATE =
  /^(?:stack|_(?:commonancestorheads|dest\w+|first\w+|followfirst|(?:hex|int)?list|internal|matchfiles|notpublic|phase\w*|rev))$/;

/** A query that has none of these cannot give `WORKING_REV`, and so need not list a lazy set to find out. */
const NAMES_WORKING_COPY = new RegExp(`"(?:wdir|${WORKING_REV}|x?f+)"`);

interface Query {
  readonly repo: RevsetRepo;
  readonly namesWorkingCopy: boolean;
}

/** The union of `queries` in their order, as for several `-r` flags. */
export function queryRevisions(repo: RevsetRepo, queries: readonly string[], { withAliases = true } = {}): RevSet {
  const aliases = new RevsetAliases(withAliases ? repo.aliases() : []);
  const isName = (name: string) => repo.resolveSymbol(name) !== undefined;
  const expressions = queries.map((query) => joinStrings(aliases.expand(parseRevset(query, isName))));
  for (const problem of aliases.problems) repo.warn(`warning: ${problem}`);
  const namesWorkingCopy = NAMES_WORKING_COPY.test(JSON.stringify(expressions));
  return RevSet.union(expressions.map((expression) => evaluate({ repo, namesWorkingCopy }, expression, 1)));
}

function evaluate(query: Query, expression: RevsetExpression, depth: number): RevSet {
  checkDepth(depth);
  const { repo } = query;
  const scope: PredicateContext = {
    repo,
    evaluate: (inner) => evaluate(query, inner, depth + 1),
    condition: (inner, subject) => {
      const set = scope.evaluate(inner);
      const isMet = query.namesWorkingCopy && subject.has(WORKING_REV) && admitsWorkingCopy(scope, inner);
      return isMet ? RevSet.union([set, RevSet.of([WORKING_REV])]) : set;
    },
  };
  switch (expression.kind) {
    case 'symbol':
    case 'string':
      return revision(repo, expression);
    case 'unary':
      if (expression.operator === 'negate') return revision(repo, expression);
      return UNARY_OPERATORS[expression.operator](repo, scope.evaluate(expression.operand));
    case 'binary': {
      const { operator, left, right } = expression;
      if (operator === 'and' && query.namesWorkingCopy) {
        const other = scope.evaluate(right);
        if (other.has(WORKING_REV)) return scope.condition(left, other).intersect(other);
      }
      if (operator !== 'x[y]' && operator !== 'x##y')
        return BINARY_OPERATORS[operator](scope, scope.evaluate(left), right);
      if (left.kind !== 'binary' || left.operator !== 'x#y') throw parseError("can't use a subscript in this context");
      return related(repo, scope.evaluate(left.left), left.right, right);
    }
    case 'or':
      return RevSet.union(expression.operands.map(scope.evaluate));
    case 'call': {
      const { name, args } = expression;
      const predicate = Object.hasOwn(PREDICATES, name) ? PREDICATES[name] : undefined;
      if (!predicate && HG_INTERNAL_PREDICATE.test(name)) throw onlyInHg(`${name}()`);
      if (!predicate) throw unknownIdentifier(name, Object.keys(PREDICATES));
      return predicate.select(new PredicateCall(scope, name, predicate.parameters, args));
    }
    case 'list':
      throw parseError("can't use a list in this context", "join revisions with 'or'");
    case 'keyword':
      throw parseError("can't use a key-value pair in this context");
  }
}

function admitsWorkingCopy(scope: PredicateContext, expression: RevsetExpression): boolean {
  const admits = (inner: RevsetExpression) => admitsWorkingCopy(scope, inner);
  if (expression.kind === 'or') return expression.operands.some(admits);
  if (expression.kind === 'unary' && expression.operator === 'not') return !admits(expression.operand);
  if (expression.kind === 'binary' && (expression.operator === 'and' || expression.operator === 'minus'))
    return admits(expression.left) && admits(expression.right) === (expression.operator === 'and');
  if (expression.kind === 'call') {
    const { name, args } = expression;
    const [test, predicate] = [WORKING_COPY_TESTS.get(name), PREDICATES[name]];
    if (test && predicate) return test(new PredicateCall(scope, name, predicate.parameters, args));
  }
  return scope.evaluate(expression).has(WORKING_REV);
}

function revision(repo: RevsetRepo, expression: RevsetExpression): RevSet {
  const name = textOf(expression);
  if (!name) throw parseError('empty string is not a valid revision');
  const rev = repo.resolveSymbol(name);
  if (rev === undefined) throw repo.unknownSymbol(name);
  return RevSet.of([rev]);
}
