import { defineCommand } from '@shoal/invocation';
import { COPY_FLAGS, copyOrMove } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... SOURCE... DEST',
  description: 'Copies files, and has the next commit record where they came from. Several sources go into a folder.',
  example: 'shoal copy drivers/old.c drivers/new.c',
  flags: COPY_FLAGS,
  operands: [0, Infinity],
  run: (invocation, args) => copyOrMove(invocation, args, false),
});
