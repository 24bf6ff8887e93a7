import { parseRevset } from './parse.ts';

/** Whether `query` is written as `x:y`, and so names two ends even where they are the same revision. */
export function isRange(query: string): boolean {
  const expression = parseRevset(query, () => false);
  return 'operator' in expression && ['x:y', 'x:', ':x'].includes(expression.operator);
}
