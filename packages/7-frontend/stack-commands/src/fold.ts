import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { fold } from '@shoal/stack';
import { FIELD_FLAGS, fieldOptionsOf } from './flags/fields.ts';

export const command = defineCommand({
  usage: '(--from | --exact) [FLAG]... [-r] REV...',
  description:
    'Makes one changeset of a line of them, with the user and date of the first, and rebases what is above. ' +
    'Without a message it opens the editor on theirs.',
  example: "shoal fold --from -r '.^' -m 'Fix the retry loop'",
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' },
    from: { help: "fold all from these to the working copy's parent" },
    exact: { help: 'fold just these' },
    ...FIELD_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    args.refuseTogether('from', 'exact');
    const revs = [...args.operands, ...args.values('rev')];
    if (revs.length === 0) throw new ShoalError('input', 'no revisions specified');
    if (!args.has('from') && !args.has('exact')) throw new ShoalError('input', 'must specify either --from or --exact');
    const repo = openRepo(invocation);
    const options = { ...fieldOptionsOf(invocation, repo, args), revs, isExact: args.has('exact') };
    return (await fold(repo, options, invocation.context)) ? 0 : 1;
  },
});
