import { describeError, type ErrorCode, explainSystemError, isShoalError, isSystemError } from '@shoal/core';
import type { Terminal } from './terminal.ts';

/** The exit code of a command that aborts, as in hg. */
export const FAILURE = 255;

const PREFIXES: Partial<Record<ErrorCode, string>> = { parse: 'shoal: ', config: '', interrupted: '' };

/** Prints an error as one message with its hint. */
export function reportError(terminal: Terminal, thrown: unknown): void {
  // A closed pipe is no error: the reader has all that it wanted, as with `shoal files | head`.
  if (isSystemError(thrown, 'EPIPE')) return;
  const error = explainSystemError(thrown);
  if (!isShoalError(error)) {
    terminal.warn(`abort: unexpected error: ${describeError(error)}`);
    terminal.warn('(this is a bug in shoal; --traceback shows where it happened)');
    return;
  }
  terminal.warn((PREFIXES[error.code] ?? 'abort: ') + error.message, 'ui.error');
  if (error.hint !== undefined) terminal.warn(`(${error.hint})`, 'ui.error');
}
