import { REMOTE_FLAGS, TOOL_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { pull } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';
import { pullAndRebase } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '[FLAG]... [SOURCE]...',
  description:
    'Brings in new changesets, with their bookmarks and phases, from a URL or a name in [paths] (by default "default"). ' +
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
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const options = {
      sources: args.operands,
      update: args.has('update'),
      confirm: args.has('confirm'),
      revs: args.values('rev'),
      branches: args.values('branch'),
    };
    const repo = openRepo(invocation);
    const tool = args.value('tool');
    if (args.has('rebase'))
      return (await pullAndRebase(repo, { ...options, tool }, invocation.context)) === 'conflicts' ? 1 : 0;
    if (tool) throw new ShoalError('input', '--tool can only be used with --rebase');
    return (await pull(repo, options, invocation.context)) ? 1 : 0;
  },
});
