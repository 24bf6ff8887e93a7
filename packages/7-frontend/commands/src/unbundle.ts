import { unbundle } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[-u] FILE...',
  description:
    'Adds the changesets of bundle files, such as those that amend and rebase leave in .hg/strip-backup. Exits with 1 if the update leaves conflicts.',
  example: 'shoal unbundle work.hg',
  flags: { update: { short: 'u', help: 'update afterwards, if anything came' } },
  operands: [1, Infinity],
  async run(invocation, args) {
    const options = { files: args.operands, cwd: invocation.cwd, update: args.has('update') };
    return (await unbundle(openRepo(invocation), options, invocation.context)) ? 1 : 0;
  },
});
