import { NULL_REV, ShoalError } from '@shoal/core';
import { fileParents, LogContext } from '@shoal/inspect';
import { plainPath } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import { selectRevision } from '@shoal/select';
import { defineCommand } from '../command.ts';
import { printChangesets } from '../format/changesets.ts';
import { TEMPLATE_FLAG } from '../format/listing.ts';
import { openRepo } from '../open.ts';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]',
  description:
    'Prints the parents of the working copy, or of a revision. With a file, it prints the changesets that last changed it before then.',
  example: 'shoal parents -r tip',
  flags: { rev: { short: 'r', value: 'REV', help: 'print the parents of this revision' }, ...TEMPLATE_FLAG },
  operands: [0, 1],
  async run(invocation, args) {
    const { context, cwd } = invocation;
    const repo = openRepo(invocation);
    const revset = args.value('rev');
    const rev = revset === undefined ? WORKING_REV : await selectRevision(repo, revset, context);
    let parents = new LogContext(repo, context).parents(rev).filter((parent) => parent !== NULL_REV);
    const [file] = args.operands;
    if (file !== undefined) {
      const path = plainPath(file, { root: repo.root, cwd });
      if (path === undefined) throw new ShoalError('input', 'can only specify an explicit filename');
      parents = await fileParents(repo, parents, path, context);
    }
    await printChangesets(invocation, repo, parents, { template: args.value('template') });
    return 0;
  },
});
