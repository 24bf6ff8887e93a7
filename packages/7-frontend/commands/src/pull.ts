import { REMOTE_FLAGS, secondary, TOOL_FLAG } from '@shoal/arguments';
import { updateAfterPull } from '@shoal/checkout';
import { type Context, ShoalError } from '@shoal/core';
import { type PullOptions, type PullResult, pull, suggestNextStep } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';
import { pullAndRebase } from '@shoal/stack';
import { conflictCode } from '@shoal/terminal';
import { DEPTH_FLAG, refuseDepth } from './narrow-flags.ts';

export const command = defineCommand({
  usage: '[FLAG]... [SOURCE]...',
  description:
    'Brings in new changesets, with their bookmarks and phases, from a URL, a bundle file or a name in [paths] (by default "default"). ' +
    'The only files that it fetches are those of remotefilelog.pullprefetch, and those that --update checks out.',
  example: 'shoal pull -u',
  flags: {
    update: { short: 'u', help: 'update afterwards, if anything came' },
    confirm: { help: 'ask before keeping what came' },
    rebase: { help: 'rebase local changesets onto what came' },
    ...TOOL_FLAG,
    rev: { short: 'r', value: 'REV', repeats: true, help: 'take only this changeset and its ancestors' },
    branch: { short: 'b', value: 'BRANCH', repeats: true, help: 'take only this branch and its ancestors' },
    ...REMOTE_FLAGS,
    ...DEPTH_FLAG,
    ...secondary({
      force: { short: 'f', help: 'go on even if the other repository is unrelated' },
      bookmark: {
        short: 'B',
        value: 'BOOKMARK',
        repeats: true,
        help: 'take this bookmark as the server has it, with its changesets',
      },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    refuseDepth(args);
    const options = {
      sources: args.operands,
      force: args.has('force'),
      bookmarks: args.values('bookmark'),
      confirm: args.has('confirm'),
      revs: args.values('rev'),
      branches: args.values('branch'),
    };
    const { context } = invocation;
    const repo = openRepo(invocation);
    const tool = args.value('tool');
    if (args.has('rebase'))
      return (await pullAndRebase(repo, { ...options, tool }, context)) === 'conflicts' ? conflictCode(repo.config) : 0;
    if (tool) throw new ShoalError('input', '--tool can only be used with --rebase');
    if (args.has('update')) return (await pullAndUpdate(repo, options, context)) ? 1 : 0;
    const afterSource = async ({ addedHeads }: PullResult) => {
      suggestNextStep(repo, addedHeads, context);
      return 'continue' as const;
    };
    await pull(repo, { ...options, afterSource }, context);
    return 0;
  },
});

/** Returns whether an update left conflicts, in which case the remaining sources are not pulled. */
async function pullAndUpdate(repo: Repo, options: PullOptions, context: Context): Promise<boolean> {
  if (repo.config.get('commands.update.requiredest')) {
    throw new ShoalError('input', 'update destination required by configuration', {
      hint: 'use shoal pull followed by shoal update DEST',
    });
  }
  let hasConflicts = false;
  const afterSource = async ({ requested }: PullResult) => {
    hasConflicts = await updateAfterPull(repo, requested, context);
    return hasConflicts ? 'stop' : 'continue';
  };
  await pull(repo, { ...options, afterSource }, context);
  return hasConflicts;
}
