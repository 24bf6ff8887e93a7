/** What the commands that change the set of tracked files have in common. */

import { type Args, type Flags, PATTERN_FLAGS, secondary } from '@shoal/arguments';
import { copy, forgetCopies, type SelectionOptions } from '@shoal/checkout';
import { ROOT_PATH, ShoalError } from '@shoal/core';
import { folderNamed, type Invocation, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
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
  ...secondary({
    'at-rev': { value: 'REV', help: 'with --after or --forget, change this changeset and not the working copy' },
  }),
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
  const rev = args.value('at-rev');
  if (rev !== undefined) return markInChangeset(invocation, repo, rev, args);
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

async function markInChangeset(
  invocation: Invocation,
  repo: Repo,
  rev: string,
  args: Args<keyof typeof COPY_FLAGS>,
): Promise<number> {
  args.refuseTogether('at-rev', 'dry-run');
  if (!args.has('forget') && !args.has('after')) throw new ShoalError('input', '--at-rev requires --after');
  if (!args.has('forget') && args.operands.length < 2) throw new ShoalError('input', 'no destination specified');
  const destination = args.has('forget')
    ? undefined
    : (folderNamed(invocation, repo, args.operands.pop()) ?? ROOT_PATH);
  if (destination === ROOT_PATH) throw new ShoalError('input', '--at-rev takes a file as its destination');
  const { markCommittedCopy } = await import('@shoal/rewrite');
  await markCommittedCopy(repo, { rev, sources: patternsOf(args), destination }, invocation.context);
  return 0;
}
