/** What the commands that change the set of tracked files have in common. */

import { type Args, type Flags, PATTERN_FLAGS } from '@shoal/arguments';
import { copy, forgetCopies, type SelectionOptions } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { type Invocation, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';

export const EDIT_FLAGS = {
  ...PATTERN_FLAGS,
  'dry-run': { short: 'n', help: 'print what would be done, and do nothing' },
} as const satisfies Flags;

export const COPY_FLAGS = {
  after: { short: 'A', help: 'record what has been done already' },
  force: { short: 'f', help: 'replace a destination that exists' },
  forget: { help: 'take back the record of where the named files came from' },
  ...EDIT_FLAGS,
} as const satisfies Flags;

export function editOptionsOf(
  invocation: Invocation,
  repo: Repo,
  args: Args<keyof typeof EDIT_FLAGS>,
): SelectionOptions {
  return { patterns: patternsOf(args), show: pathPrinter(invocation, repo), dryRun: args.has('dry-run') };
}

export async function copyOrMove(
  invocation: Invocation,
  args: Args<keyof typeof COPY_FLAGS>,
  move: boolean,
): Promise<number> {
  const { cwd, context } = invocation;
  args.refuseTogether('forget', 'dry-run');
  const repo = openRepo(invocation);
  if (args.has('forget')) {
    await forgetCopies(repo, editOptionsOf(invocation, repo, args), context);
    return 0;
  }
  const [sources, destination] = [args.operands.slice(0, -1), args.operands.at(-1)];
  if (destination === undefined) throw new ShoalError('input', 'no source or destination specified');
  if (sources.length === 0) throw new ShoalError('input', 'no destination specified');
  const patterns = { sources, destination, cwd, include: args.values('include'), exclude: args.values('exclude') };
  const switches = { move, after: args.has('after'), force: args.has('force'), dryRun: args.has('dry-run') };
  return (await copy(repo, { ...patterns, ...switches, show: pathPrinter(invocation, repo) }, context)) ? 0 : 1;
}
