import { SUBREPOS_FLAG } from '@shoal/arguments';
import { add } from '@shoal/checkout';
import { defineCommand, openRepo } from '@shoal/invocation';
import { EDIT_FLAGS, editOptionsOf } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Marks files to be added by the next commit: by default, all that are not ignored. An ignored file is added if it is named.',
  example: 'shoal add drivers/net/new.c',
  flags: {
    ...EDIT_FLAGS,
    ...SUBREPOS_FLAG,
    sparse: { short: 's', help: 'first take the folders of the named files into the sparse checkout' },
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    args.refuseTogether('sparse', 'dry-run');
    const options = { ...editOptionsOf(invocation, repo, args), sparse: args.has('sparse') };
    return (await add(repo, options, invocation.context)) ? 0 : 1;
  },
});
