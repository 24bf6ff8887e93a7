import { ShoalError } from '@shoal/core';
import { defineCommand } from '@shoal/invocation';
import { runStep, STEP_FLAGS } from './step/run.ts';

export const command = defineCommand({
  usage: '[FLAG]... [NUMBER]',
  description:
    'Takes back the last command that changed the history, bookmarks, phases, shelves or the parent of the working copy, ' +
    'or that threw edits away. Run it again to go further back, or give the number of an entry of oplog.\n\n' +
    'The changes of an undone commit stay in the working copy. It refuses if it would overwrite an edit made since, and ' +
    'it cannot take back a push. Exits with 1 if there is nothing to undo.',
  example: 'shoal undo --preview',
  flags: STEP_FLAGS,
  operands: [0, 1],
  run(invocation, args) {
    const [number] = args.operands;
    if (number !== undefined && !/^\d+$/.test(number))
      throw new ShoalError('input', `'${number}' is not the number of an entry`, { hint: "'shoal oplog' lists them" });
    return runStep(invocation, args, number === undefined ? 'undo' : Number(number));
  },
});
