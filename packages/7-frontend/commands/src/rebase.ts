import { LOGFILE_FLAG, secondary, TEMPLATE_FLAG, TOOL_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { nodeChangesPrinter } from '@shoal/format';
import { defineCommand, messageOf, openRepo } from '@shoal/invocation';
import { abortRebase, continueRebase, type NodeChanges, rebase, stopRebase } from '@shoal/stack';
import { conflictCode } from '@shoal/terminal';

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
    ...secondary({
      stop: { help: 'end a rebase with --keep that stopped, and keep what it has done' },
      collapse: { help: 'make one changeset of them all' },
      message: { short: 'm', value: 'TEXT', help: 'the message for --collapse' },
      ...LOGFILE_FLAG,
      edit: { short: 'e', help: 'open the editor on each message' },
      keepbranches: { help: 'keep the branch of each changeset' },
      detach: { short: 'D', help: 'the default: drop the old parent' },
      'dry-run': { short: 'n', help: 'only say whether there would be conflicts' },
      ...TEMPLATE_FLAG,
    }),
  },
  operands: [0, 0],
  async run(invocation, args) {
    const { context, terminal } = invocation;
    args.refuseTogether('abort', 'stop', 'continue', 'dry-run');
    const message = messageOf(invocation, args);
    if (message !== undefined && !args.has('collapse'))
      throw new ShoalError('input', 'message can only be specified with collapse');
    for (const flag of ['rev', 'source', 'base', 'dest', 'collapse'] as const)
      args.refuseTogether('abort', 'stop', 'continue', flag);
    args.refuseTogether('rev', 'source', 'base');
    const repo = openRepo(invocation);
    const tool = args.value('tool');
    if (args.has('abort')) {
      if (tool) terminal.warn('tool option will be ignored');
      await abortRebase(repo, context);
      return 0;
    }
    if (args.has('stop')) {
      await stopRebase(repo, context);
      return 0;
    }
    const finished: NodeChanges[] = [];
    const options = {
      revs: args.values('rev'),
      sources: args.values('source'),
      bases: args.values('base'),
      destination: args.value('dest'),
      keep: args.has('keep'),
      keepBranches: args.has('keepbranches'),
      collapse: args.has('collapse'),
      dryRun: args.has('dry-run'),
      edit: args.has('edit'),
      message,
      tool,
      onFinish: (changes: NodeChanges) => finished.push(changes),
    };
    const print = await nodeChangesPrinter(invocation, repo, args.value('template'));
    const outcome = await (args.has('continue') ? continueRebase : rebase)(repo, options, context);
    await print(finished);
    return outcome === 'done' ? 0 : outcome === 'conflicts' && !options.dryRun ? conflictCode(repo.config) : 1;
  },
});
