import { type Context, isShoalError, throwIfInterrupted } from '@shoal/core';
import { ServerBusyError } from './busy.ts';

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 2000;

/** Waits before a dropped connection is tried again. Throws `error` if it is of another kind, or no try is left. */
export async function pauseBeforeRetry(
  error: unknown,
  failures: number,
  retries: number,
  context: Context,
): Promise<void> {
  if (!isShoalError(error, 'network') || error instanceof ServerBusyError || failures >= retries) throw error;
  context.emit({ kind: 'note', text: `${error.message}; trying again` });
  const delayMs = Math.min(FIRST_DELAY_MS * 2 ** failures, LONGEST_DELAY_MS);
  await new Promise((resolve) => setTimeout(resolve, delayMs));
  throwIfInterrupted(context.signal);
}
