import { updateAfterPull } from '@shoal/checkout';
import { suggestNextStep, unbundle } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[-u] FILE...',
  description:
    'Adds the changesets of bundle files, such as those that amend and rebase leave in .hg/strip-backup. Exits with 1 if the update leaves conflicts.',
  example: 'shoal unbundle work.hg',
  flags: { update: { short: 'u', help: 'update afterwards, if anything came' } },
  operands: [1, Infinity],
  async run(invocation, args) {
    const { context, cwd } = invocation;
    const repo = openRepo(invocation);
    const { changesets, addedHeads } = await unbundle(repo, { files: args.operands, cwd }, context);
    if (changesets === 0) return 0;
    if (args.has('update')) return (await updateAfterPull(repo, {}, context)) ? 1 : 0;
    suggestNextStep(repo, addedHeads, context);
    return 0;
  },
});
