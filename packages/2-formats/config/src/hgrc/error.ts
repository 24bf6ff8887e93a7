import { ShoalError } from '@shoal/core';

/**
 * `source` is `FILE:LINE`, or `undefined` for the command line. The message is printed as it is, because hg puts no
 * "abort:" before it.
 */
export function configError(source: string | undefined, problem: string, hint?: string): ShoalError {
  return new ShoalError('config', `config error${source === undefined ? '' : ` at ${source}`}: ${problem}`, { hint });
}
