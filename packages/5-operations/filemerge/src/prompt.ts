import { type Context, isShoalError } from '@shoal/core';

/**
 * Prompts for one of the letters in `choices`. Without a terminal, or at the end of the input, the answer is
 * `fallback`.
 */
export function promptChoice(context: Context, prompt: string, choices: string, fallback: string): string {
  try {
    return context.choose?.(prompt, [...choices], fallback) ?? fallback;
  } catch (error) {
    if (!isShoalError(error, 'input')) throw error;
    context.emit({ kind: 'status', text: '' });
    return fallback;
  }
}
