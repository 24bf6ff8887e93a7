import { revert } from '@shoal/checkout';
import { defineCommand, openRepo } from '@shoal/invocation';
import { EDIT_FLAGS, editOptionsOf } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... [-r REV] [FILE]...',
  description:
    "Makes files as they are in a revision, by default the working copy's parent, and undoes adds, removals, copies and renames. " +
    'A modified file is first saved with .orig after its name. The parent does not change: `update` does that.',
  example: 'shoal revert -r v6.1 Makefile',
  flags: {
    all: { short: 'a', help: 'revert every file' },
    date: { short: 'd', value: 'DATE', help: 'take the last revision of this date' },
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    'no-backup': { short: 'C', help: 'save no .orig files' },
    interactive: { short: 'i', help: 'choose the files and hunks to revert' },
    ...EDIT_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context } = invocation;
    args.refuseTogether('date', 'rev');
    const repo = openRepo(invocation);
    const target = { date: args.value('date'), rev: args.value('rev') };
    const switches = { all: args.has('all'), backups: !args.has('no-backup'), interactive: args.has('interactive') };
    await revert(repo, { ...editOptionsOf(invocation, repo, args), ...target, ...switches }, context);
    return 0;
  },
});
