import { forget } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { EDIT_FLAGS, editOptionsOf } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... FILE...',
  description: 'Stops tracking files from the next commit on, and leaves them on the disk. `add` undoes it.',
  example: "shoal forget 'glob:**.log'",
  flags: EDIT_FLAGS,
  operands: [0, Infinity],
  async run(invocation, args) {
    if (args.operands.length === 0) throw new ShoalError('input', 'no files specified');
    const repo = openRepo(invocation);
    return (await forget(repo, editOptionsOf(invocation, repo, args), invocation.context)) ? 0 : 1;
  },
});
