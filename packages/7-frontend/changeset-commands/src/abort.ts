import { defineCommand } from '@shoal/invocation';
import { endUnfinished } from './unfinished/operations.ts';

export const command = defineCommand({
  usage: '[-n]',
  description: 'Undoes the rebase, unshelve, graft, histedit or merge that has stopped, as its own --abort does.',
  example: 'shoal abort',
  flags: { 'dry-run': { short: 'n', help: 'only say what has stopped' } },
  operands: [0, 0],
  run: (invocation, args) => endUnfinished(invocation, 'abort', args.has('dry-run')),
});
