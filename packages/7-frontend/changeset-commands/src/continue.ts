import { defineCommand } from '@shoal/invocation';
import { endUnfinished } from './unfinished/operations.ts';

export const command = defineCommand({
  usage: '[-n]',
  description:
    'Goes on with the rebase, unshelve, graft or histedit that has stopped, or commits the merge that is under way.',
  example: 'shoal continue',
  flags: { 'dry-run': { short: 'n', help: 'only say what has stopped' } },
  operands: [0, 0],
  run: (invocation, args) => endUnfinished(invocation, 'continue', args.has('dry-run')),
});
