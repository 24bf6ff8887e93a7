import fs from 'node:fs';
import { resolve } from 'node:path';
import type { Args } from '@shoal/arguments';
import { describeError, isSystemError, ShoalError } from '@shoal/core';
import { decodeMessage } from '@shoal/repo';
import type { Invocation } from './invocation.ts';

/** The text of `-m` or `-l`. An empty one counts as none. */
export function messageOf(
  { cwd, surroundings, config }: Invocation,
  args: Args<'message' | 'logfile'>,
): string | undefined {
  args.refuseTogether('message', 'logfile');
  const file = args.value('logfile');
  if (file === undefined) return args.value('message');
  try {
    return (
      decodeMessage(file === '-' ? surroundings.stdin.readAll() : fs.readFileSync(resolve(cwd, file)), file, config) ||
      undefined
    );
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new ShoalError('io', `can't read commit message '${file}': ${describeError(error)}`, { cause: error });
  }
}
