import { SUBREPOS_FLAG } from '@shoal/arguments';
import { remove } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { EDIT_FLAGS, editOptionsOf } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... FILE...',
  description:
    'Deletes files and marks them to be removed by the next commit. Modified and added files are left alone unless it is forced.',
  example: 'shoal remove docs/old',
  flags: {
    after: { short: 'A', help: 'delete nothing, and record the files that are missing' },
    force: { short: 'f', help: 'delete modified files, and forget added ones' },
    ...EDIT_FLAGS,
    ...SUBREPOS_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const [after, force] = [args.has('after'), args.has('force')];
    if (args.operands.length === 0 && !after) throw new ShoalError('input', 'no files specified');
    const repo = openRepo(invocation);
    return (await remove(repo, { ...editOptionsOf(invocation, repo, args), after, force }, invocation.context)) ? 0 : 1;
  },
});
