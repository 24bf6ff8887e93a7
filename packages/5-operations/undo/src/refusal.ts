import { ShoalError } from '@shoal/core';

/** The reason why an entry cannot be taken back. The caller puts the entry's name before it. */
export function refusal(reason: string, hint?: string): ShoalError {
  return new ShoalError('state', reason, { hint });
}

const MOST_NAMED = 3;

export function nameSome(names: readonly string[]): string {
  const others = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (others > 0 ? ` and ${others} more` : '');
}
