import { parseError } from '../../error.ts';

export type Arithmetic = '+' | '-' | '*' | '/';

export type TemplateExpression =
  | { readonly kind: 'constant'; readonly value: string | number }
  | { readonly kind: 'symbol'; readonly name: string }
  /** Text with expansions in it. */
  | { readonly kind: 'template'; readonly parts: readonly TemplateExpression[] }
  /** `x|f` is the call `f(x)`. */
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly TemplateExpression[] }
  | { readonly kind: 'named'; readonly name: string; readonly operand: TemplateExpression }
  | { readonly kind: 'member'; readonly name: string; readonly operand: TemplateExpression }
  | { readonly kind: 'negate'; readonly operand: TemplateExpression }
  | { readonly kind: '%' | Arithmetic; readonly left: TemplateExpression; readonly right: TemplateExpression };

/** Parentheses, strings, calls, operators, aliases and named templates each count as a level. */
const MAX_DEPTH = 200;

export function checkNesting(depth: number): void {
  if (depth > MAX_DEPTH) throw parseError(`template nests more than ${MAX_DEPTH} levels deep`);
}

/** A copy of `expression` with `change` applied to each expression directly inside it. */
export function mapChildren(
  expression: TemplateExpression,
  change: (child: TemplateExpression) => TemplateExpression,
): TemplateExpression {
  if ('parts' in expression) return { ...expression, parts: expression.parts.map(change) };
  if ('args' in expression) return { ...expression, args: expression.args.map(change) };
  if ('operand' in expression) return { ...expression, operand: change(expression.operand) };
  if ('left' in expression) return { ...expression, left: change(expression.left), right: change(expression.right) };
  return expression;
}

/** The keyword that an expression starts from, as `author` in `author|email|upper`. */
export function keywordOf(expression: TemplateExpression | undefined): string | undefined {
  if (expression?.kind === 'symbol') return expression.name;
  return expression?.kind === 'call' && expression.args.length === 1 ? keywordOf(expression.args[0]) : undefined;
}
