import { type Context, isShoalError } from '@shoal/core';

/** Asks for one of the letters of `choices`. Where the input ends, the answer is `fallback` too. */
export function ask(context: Context, prompt: string, choices: string, fallback: string): string {
  try {
    return context.choose?.(prompt, [...choices], fallback) ?? fallback;
  } catch (error) {
    if (!isShoalError(error, 'input')) throw error;
    context.emit({ kind: 'status', text: '' });
    return fallback;
  }
}
