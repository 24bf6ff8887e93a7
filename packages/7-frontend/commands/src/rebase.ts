import { TOOL_FLAG } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';
import { abortRebase, continueRebase, rebase } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '[-s REV | -b REV | -r REV]... [-d REV] [FLAG]...',
  description:
    "Moves changesets onto another: by default those of the working copy's line, onto the other head of its branch. " +
    'Bookmarks follow, and the originals go to a bundle in .hg/strip-backup. Returns 1 if there is nothing to do, or on a conflict.',
  example: 'shoal rebase -d default',
  flags: {
    source: { short: 's', value: 'REV', repeats: true, help: 'move this changeset and its descendants' },
    base: {
      short: 'b',
      value: 'REV',
      repeats: true,
      help: 'move all that grew from where this forks from the destination',
    },
    rev: { short: 'r', value: 'REV', repeats: true, help: 'move just these changesets' },
    dest: { short: 'd', value: 'REV', help: 'the destination' },
    keep: { short: 'k', help: 'keep the original changesets' },
    ...TOOL_FLAG,
    continue: { short: 'c', help: 'go on with a rebase that stopped' },
    abort: { short: 'a', help: 'undo a rebase that stopped' },
  },
  operands: [0, 0],
  async run(invocation, args) {
    const { context, terminal } = invocation;
    args.refuseTogether('abort', 'continue');
    for (const flag of ['rev', 'source', 'base', 'dest'] as const) args.refuseTogether('abort', 'continue', flag);
    args.refuseTogether('rev', 'source', 'base');
    const repo = openRepo(invocation);
    const tool = args.value('tool');
    if (args.has('abort')) {
      if (tool) terminal.warn('tool option will be ignored');
      await abortRebase(repo, context);
      return 0;
    }
    const selection = { revs: args.values('rev'), sources: args.values('source'), bases: args.values('base') };
    const outcome = args.has('continue')
      ? await continueRebase(repo, tool, context)
      : await rebase(repo, { ...selection, destination: args.value('dest'), keep: args.has('keep'), tool }, context);
    return outcome === 'done' ? 0 : 1;
  },
});
