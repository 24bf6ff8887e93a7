import * as core from '@shoal/core';

/** What kind of failure it was. The message is for people, and may change. */
export type ErrorCode =
  | 'input'
  | 'parse'
  | 'config'
  | 'not-found'
  | 'state'
  | 'locked'
  | 'corrupt'
  | 'unsupported'
  | 'unsafe'
  | 'network'
  | 'remote'
  | 'io'
  | 'interrupted';

export interface ShoalError extends Error {
  readonly code: ErrorCode;
  /** What to do next. */
  readonly hint: string | undefined;
}

/** Whether shoal threw `error` on purpose, and with one of `codes` if any are given. */
export function isShoalError(error: unknown, ...codes: ErrorCode[]): error is ShoalError {
  return core.isShoalError(error, ...codes);
}
