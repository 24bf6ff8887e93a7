import fs from 'node:fs';
import { resolve } from 'node:path';
import { decodeUserText, describeError, isSystemError, ShoalError } from '@shoal/core';
import type { Invocation } from '../invocation.ts';
import type { Flags } from './flags.ts';
import type { Args } from './parse.ts';

export const COMMIT_FLAGS = {
  message: { short: 'm', value: 'TEXT', help: 'the commit message' },
  edit: { short: 'e', help: 'open the editor on the message' },
  date: { short: 'd', value: 'DATE', help: 'record this date' },
  user: { short: 'u', value: 'USER', help: 'record this author' },
} as const satisfies Flags;

export const LOGFILE_FLAG = {
  logfile: { short: 'l', value: 'FILE', help: "read the message from a file, or with '-' from standard input" },
} as const satisfies Flags;

/** The text of `-m` or `-l`. An empty one counts as none. */
export function messageOf({ cwd, surroundings }: Invocation, args: Args<'message' | 'logfile'>): string | undefined {
  args.refuseTogether('message', 'logfile');
  const file = args.value('logfile');
  if (file === undefined) return args.value('message');
  try {
    return (
      decodeUserText(file === '-' ? surroundings.stdin.readAll() : fs.readFileSync(resolve(cwd, file)), file) ||
      undefined
    );
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new ShoalError('io', `can't read commit message '${file}': ${describeError(error)}`, { cause: error });
  }
}
