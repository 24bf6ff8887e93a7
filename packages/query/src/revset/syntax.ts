import { parseError } from '../error.ts';

export type UnaryOperator = 'not' | 'negate' | 'x^' | ':x' | 'x:' | '::x' | 'x::' | 'x%';
export type BinaryOperator = 'and' | 'minus' | 'x%y' | 'x:y' | 'x::y' | 'x^n' | 'x~n';

export type Expression =
  /** A bare word, or a quoted `string`. */
  | { readonly kind: 'symbol' | 'string'; readonly text: string }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Expression[] }
  | { readonly kind: 'keyword'; readonly name: string; readonly value: Expression }
  | { readonly kind: 'unary'; readonly operator: UnaryOperator; readonly operand: Expression }
  | {
      readonly kind: 'binary';
      readonly operator: BinaryOperator;
      readonly left: Expression;
      readonly right: Expression;
    }
  /** These are flat, so that thousands of operands do not count as nesting. */
  | { readonly kind: 'or' | 'list'; readonly operands: readonly Expression[] };

const MAX_DEPTH = 200;

export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw parseError(`revset nests more than ${MAX_DEPTH} deep`);
}

/** The text of a word, a string or a negative number. Any other expression has none. */
export function textOf(expression: Expression): string | undefined {
  if (expression.kind === 'symbol' || expression.kind === 'string') return expression.text;
  if (expression.kind !== 'unary' || expression.operator !== 'negate') return undefined;
  const { operand } = expression;
  if (operand.kind !== 'symbol' && operand.kind !== 'string') throw parseError("can't negate that");
  return `-${operand.text}`;
}

export function integerOf(expression: Expression): number | undefined {
  const text = textOf(expression);
  return text !== undefined && /^[+-]?\d+$/.test(text) ? Number(text) : undefined;
}
