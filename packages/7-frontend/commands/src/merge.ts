import { secondary, TOOL_FLAG } from '@shoal/arguments';
import { abortMerge, merge, previewMerge } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { printChangesets } from '@shoal/format';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[-P] [[-r] REV]',
  description:
    'Merges another revision, by default the only other head of the branch, into the working copy. The next commit has both as parents. ' +
    'Returns 1 if conflicts remain, which resolve then deals with.',
  example: 'shoal merge stable',
  flags: {
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    preview: { short: 'P', help: 'list the changesets that would be merged, and change nothing' },
    abort: { help: 'abandon the merge under way, and all uncommitted changes' },
    ...TOOL_FLAG,
    ...secondary({ force: { short: 'f', help: 'merge even into uncommitted changes' } }),
  },
  operands: [0, 1],
  async run(invocation, args) {
    const { context } = invocation;
    const [operand] = args.operands;
    args.refuseTogether('abort', 'rev');
    args.refuseTogether('abort', 'preview');
    if (operand && args.has('abort')) throw new ShoalError('input', 'cannot specify a node with --abort');
    if (operand && args.value('rev')) throw new ShoalError('input', 'please specify just one revision');
    const repo = openRepo(invocation);
    const options = { rev: operand || args.value('rev'), tool: args.value('tool'), force: args.has('force') };
    if (args.has('abort')) await abortMerge(repo, context);
    else if (args.has('preview')) await printChangesets(invocation, repo, await previewMerge(repo, options, context));
    else if ((await merge(repo, options, context)).unresolved > 0) return 1;
    return 0;
  },
});
