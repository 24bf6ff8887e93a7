import { add } from '@shoal/repo';
import { defineCommand } from '../command.ts';
import { EDIT_FLAGS, selectionOf } from '../edit-files.ts';
import { openRepo } from '../open.ts';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Marks files to be added by the next commit: by default, all that are not ignored. An ignored file is added if it is named.',
  example: 'shoal add drivers/net/new.c',
  flags: EDIT_FLAGS,
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    return (await add(repo, await selectionOf(invocation, repo, args), invocation.context)) ? 0 : 1;
  },
});
