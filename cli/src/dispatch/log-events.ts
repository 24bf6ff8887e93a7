/** Tells the `[logtoprocess]` commands of a command's start and end. */

import { UsageError } from '@shoal/arguments';
import { describeError, explainSystemError, isShoalError } from '@shoal/core';
import type { Invocation } from '@shoal/invocation';
import { logEvent } from '@shoal/repo';
import { FAILURE } from '@shoal/terminal';
import type { HookedCommand } from './command-hooks.ts';

export async function runWithLogEvents(
  { words, surroundings }: Invocation,
  { name, config }: HookedCommand,
  run: () => Promise<number>,
): Promise<number> {
  if (config.section('logtoprocess').length === 0) return run();
  const line = words
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`))
    .join(' ');
  let code = FAILURE;
  logEvent(config, 'command', `${line}\n`);
  try {
    code = await run();
    return code;
  } catch (error) {
    // As in hg, this event is for a crash and not for an abort.
    if (!isShoalError(explainSystemError(error)) && !(error instanceof UsageError))
      logEvent(config, 'commandexception', `${describeError(error)}\n${error instanceof Error ? error.stack : ''}\n`);
    throw error;
  } finally {
    const duration = surroundings.times().real;
    const options = { return_code: code, duration, canonical_command: name };
    logEvent(config, 'commandfinish', `${line} exited ${code} after ${duration.toFixed(2)} seconds\n`, options);
  }
}
