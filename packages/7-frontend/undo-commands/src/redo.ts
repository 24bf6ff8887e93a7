import { defineCommand } from '@shoal/invocation';
import { runStep, STEP_FLAGS } from './step/run.ts';

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    'Takes back the last undo. After any other change there is nothing to redo, and it exits with 1; ' +
    'give undo the number of that undo instead.',
  example: 'shoal redo',
  flags: STEP_FLAGS,
  operands: [0, 0],
  run: (invocation, args) => runStep(invocation, args, 'redo'),
});
