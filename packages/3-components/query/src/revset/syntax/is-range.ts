import { isShoalError } from '@shoal/core';
import { parseRevset } from './parse.ts';

/** Whether `query` is written as `x:y`, and so names two ends even where they are the same revision. */
export function isRange(query: string): boolean {
  try {
    const expression = parseRevset(query, () => false);
    return 'operator' in expression && ['x:y', 'x:', ':x'].includes(expression.operator);
  } catch (error) {
    // A query that does not parse may be a name, or two names around a colon, because names can contain any character.
    if (isShoalError(error, 'parse')) return query.includes(':');
    throw error;
  }
}
