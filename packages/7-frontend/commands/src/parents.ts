import { STYLE_FLAG, TEMPLATE_FLAG } from '@shoal/arguments';
import { NULL_REV, ShoalError } from '@shoal/core';
import { printChangesets } from '@shoal/format';
import { fileParents, LogContext } from '@shoal/inspect';
import { defineCommand, openRepo } from '@shoal/invocation';
import { plainPath } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import { selectRevisionOrWorking } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]',
  description:
    'Prints the parents of the working copy, or of a revision. With a file, it prints the changesets that last changed it before then.',
  example: 'shoal parents -r tip',
  flags: {
    rev: { short: 'r', value: 'REV', help: 'print the parents of this revision' },
    ...TEMPLATE_FLAG,
    ...STYLE_FLAG,
  },
  operands: [0, 1],
  async run(invocation, args) {
    const { context, cwd } = invocation;
    const repo = openRepo(invocation);
    const revset = args.value('rev');
    const chosen = revset === undefined ? 'working' : await selectRevisionOrWorking(repo, revset, context);
    const rev = chosen === 'working' ? WORKING_REV : chosen;
    let parents = new LogContext(repo, context).parents(rev).filter((parent) => parent !== NULL_REV);
    const [file] = args.operands;
    if (file !== undefined) {
      const path = plainPath(file, { root: repo.root, cwd });
      if (path === undefined) throw new ShoalError('input', 'can only specify an explicit filename');
      parents = fileParents(repo, parents, path);
    }
    await printChangesets(invocation, repo, parents, { template: args.value('template'), style: args.value('style') });
    return 0;
  },
});
