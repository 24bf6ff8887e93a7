import { forget } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { EDIT_FLAGS, editOptionsOf } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... FILE...',
  description: 'Stops tracking files from the next commit on, and leaves them on the disk. `add` undoes it.',
  example: "shoal forget 'glob:**.log'",
  flags: { interactive: { short: 'i', help: 'ask about each file' }, ...EDIT_FLAGS },
  operands: [0, Infinity],
  async run(invocation, args) {
    if (args.operands.length === 0) throw new ShoalError('input', 'no files specified');
    if (args.has('dry-run') && args.has('interactive'))
      throw new ShoalError('input', 'cannot specify both --dry-run and --interactive');
    const repo = openRepo(invocation);
    const options = { ...editOptionsOf(invocation, repo, args), interactive: args.has('interactive') };
    return (await forget(repo, options, invocation.context)) ? 0 : 1;
  },
});
