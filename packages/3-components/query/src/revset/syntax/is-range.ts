import { isShoalError } from '@shoal/core';
import { parseRevset } from './parse.ts';

/** Whether `query` is written as `x:y`, and so names two ends even where they are the same revision. */
export function isRange(query: string): boolean {
  try {
    const expression = parseRevset(query, () => false);
    return 'operator' in expression && ['x:y', 'x:', ':x'].includes(expression.operator);
  } catch (error) {
    // A bare name, or two with a colon between them, may hold anything.
    if (isShoalError(error, 'parse')) return query.includes(':');
    throw error;
  }
}
