import { SUBREPOS_FLAG } from '@shoal/arguments';
import { addRemove } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { defineCommand, hasPatterns, openRepo, pathPrinter } from '@shoal/invocation';
import { EDIT_FLAGS, editOptionsOf } from './tracking/edit-files.ts';

const IDENTICAL = 100;

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Adds the files that are new and removes those that are missing. A new file that is like a removed one is recorded as its ' +
    'rename, for which the removed files are fetched.',
  example: 'shoal addremove -s 90',
  flags: {
    similarity: {
      short: 's',
      value: 'PERCENT',
      help: 'how alike a renamed file must be: 100 by default, 0 for no search',
    },
    ...EDIT_FLAGS,
    ...SUBREPOS_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const percent = Number(args.value('similarity') ?? IDENTICAL);
    if (Number.isNaN(percent)) throw new ShoalError('input', 'similarity must be a number');
    if (percent < 0 || percent > IDENTICAL) throw new ShoalError('input', 'similarity must be between 0 and 100');
    const repo = openRepo(invocation);
    const show = pathPrinter(invocation, repo, hasPatterns(args) ? 'cwd' : 'root');
    const options = { ...editOptionsOf(invocation, repo, args), show, similarity: percent / IDENTICAL };
    return (await addRemove(repo, options, invocation.context)) ? 0 : 1;
  },
});
