import { type Config, parseBool } from '@shoal/config';
import {
  describeError,
  type ErrorCode,
  explainSystemError,
  isShoalError,
  isSystemError,
  type ShoalError,
} from '@shoal/core';
import type { Terminal } from './terminal.ts';

/** The exit code of a command that aborts, as in hg. */
export const FAILURE = 255;

const PREFIXES: Partial<Record<ErrorCode, string>> = { parse: 'shoal: ', config: '', interrupted: '' };

/** The codes of `ui.detailed-exit-code`. */
const DETAILED_CODES: Partial<Record<ErrorCode | NonNullable<ShoalError['exitKind']>, number>> = {
  input: 10,
  parse: 10,
  'not-found': 10,
  unsafe: 10,
  state: 20,
  locked: 20,
  config: 30,
  hook: 40,
  corrupt: 50,
  network: 100,
  remote: 100,
  cancelled: 250,
};
const [LONGEST_LINE, MOST_LINES] = [1000, 100];

export function exitCodeOf({ config }: Terminal, error: unknown): number {
  if (!isShoalError(error) || parseBool(config?.raw('ui', 'detailed-exit-code') ?? '') !== true) return FAILURE;
  return DETAILED_CODES[error.exitKind ?? error.code] ?? FAILURE;
}

/** The exit code of a rebase or an unshelve that has stopped for conflicts. */
export function conflictCode(config: Config): number {
  return config.get('ui.detailed-exit-code') ? 240 : 1;
}

/** Keeps the two ends of a line that quotes a huge input. */
export function abridge(message: string): string {
  const kept = LONGEST_LINE / 4;
  const lines = message
    .split('\n')
    .map((line) =>
      line.length > LONGEST_LINE
        ? `${line.slice(0, kept)} [${line.length - 2 * kept} more characters] ${line.slice(-kept)}`
        : line,
    );
  return (lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES - 1), '[...]', ...lines.slice(-1)] : lines).join(
    '\n',
  );
}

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
  terminal.warn((PREFIXES[error.code] ?? 'abort: ') + abridge(error.message), 'ui.error');
  if (error.hint !== undefined) terminal.warn(`(${abridge(error.hint)})`, 'ui.error');
}
