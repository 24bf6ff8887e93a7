import { parseError } from '../../error.ts';

export type UnaryOperator = 'not' | 'negate' | 'x^' | ':x' | 'x:' | '::x' | 'x::' | 'x%';
export type BinaryOperator = 'and' | 'minus' | 'x%y' | 'x:y' | 'x::y' | 'x^n' | 'x~n' | 'x#y' | 'x[y]' | 'x##y';

export type RevsetExpression =
  /** A bare word, or a quoted `string`. */
  | { readonly kind: 'symbol' | 'string'; readonly text: string }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly RevsetExpression[] }
  | { readonly kind: 'keyword'; readonly name: string; readonly value: RevsetExpression }
  | { readonly kind: 'unary'; readonly operator: UnaryOperator; readonly operand: RevsetExpression }
  | {
      readonly kind: 'binary';
      readonly operator: BinaryOperator;
      readonly left: RevsetExpression;
      readonly right: RevsetExpression;
    }
  /** These are flat, so that thousands of operands do not count as nesting. */
  | { readonly kind: 'or' | 'list'; readonly operands: readonly RevsetExpression[] };

const MAX_DEPTH = 200;

export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw parseError(`revset nests more than ${MAX_DEPTH} deep`);
}

/** The same expression with other operands. */
export function mapOperands(
  expression: RevsetExpression,
  map: (operand: RevsetExpression) => RevsetExpression,
): RevsetExpression {
  switch (expression.kind) {
    case 'symbol':
    case 'string':
      return expression;
    case 'call':
      return { ...expression, args: expression.args.map(map) };
    case 'keyword':
      return { ...expression, value: map(expression.value) };
    case 'unary':
      return { ...expression, operand: map(expression.operand) };
    case 'binary':
      return { ...expression, left: map(expression.left), right: map(expression.right) };
    default:
      return { ...expression, operands: expression.operands.map(map) };
  }
}

/** Turns each `x ## y` into one string. */
export function joinStrings(expression: RevsetExpression, depth = 1): RevsetExpression {
  checkDepth(depth);
  const joined = mapOperands(expression, (operand) => joinStrings(operand, depth + 1));
  if (joined.kind !== 'binary' || joined.operator !== 'x##y') return joined;
  const texts = [joined.left, joined.right].map((part) => {
    if (part.kind === 'symbol' || part.kind === 'string') return part.text;
    throw parseError(`"##" can't concatenate "${part.kind === 'call' ? 'func' : part.kind}" element`);
  });
  return { kind: 'string', text: texts.join('') };
}

/** The text of a word, a string or a negative number. Any other expression has none. */
export function textOf(expression: RevsetExpression): string | undefined {
  if (expression.kind === 'symbol' || expression.kind === 'string') return expression.text;
  if (expression.kind !== 'unary' || expression.operator !== 'negate') return undefined;
  const { operand } = expression;
  if (operand.kind !== 'symbol' && operand.kind !== 'string') throw parseError("can't negate that");
  return `-${operand.text}`;
}

export function integerOf(expression: RevsetExpression): number | undefined {
  const text = textOf(expression);
  return text !== undefined && /^[+-]?\d+$/.test(text) ? Number(text) : undefined;
}

/** `N`, `N:M`, `N:`, `:M` or `:`. An end that is left out is `undefined`. `subject` names the range in an error. */
export function rangeOf(expression: RevsetExpression, problem: string, subject: string): (number | undefined)[] {
  const bound = (end: RevsetExpression) => {
    const value = integerOf(end);
    if (value === undefined) throw parseError(end === expression ? problem : `${subject} bounds must be integers`);
    return value;
  };
  if (expression.kind === 'call' && expression.name === 'all') return [undefined, undefined];
  if (expression.kind === 'binary' && expression.operator === 'x:y')
    return [expression.left, expression.right].map(bound);
  if (expression.kind === 'unary' && expression.operator === 'x:') return [bound(expression.operand), undefined];
  if (expression.kind === 'unary' && expression.operator === ':x') return [undefined, bound(expression.operand)];
  return [bound(expression), bound(expression)];
}
