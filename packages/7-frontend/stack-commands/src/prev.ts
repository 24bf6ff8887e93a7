import { defineCommand } from '@shoal/invocation';
import { MOVE_FLAGS, runMove } from './flags/move.ts';

export const command = defineCommand({
  usage: '[FLAG]... [STEPS]',
  description:
    'Moves the working copy to the parent of its changeset, or that many steps on. Exits with 1 if there is none, or on a conflict.',
  example: 'shoal prev 2',
  flags: { bottom: { help: 'go to the first draft of the stack' }, ...MOVE_FLAGS },
  operands: [0, 1],
  run: (invocation, args) => runMove(invocation, args, 'prev', args.has('bottom')),
});
