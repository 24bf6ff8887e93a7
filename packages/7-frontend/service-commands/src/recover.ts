import { Args, secondary } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';
import { recoverAll } from '@shoal/maintenance';

export const command = defineCommand({
  usage: '[--verify]',
  description:
    'Undoes the transaction that a killed shoal or hg left, and finishes a commit, amend, shelve, unshelve, undo, sparse change ' +
    'or narrowspec change that was cut off between two steps. Exits with 1 if there is nothing to do.',
  example: 'shoal recover',
  flags: secondary({ verify: { help: 'check the clone afterwards' } }),
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const recovered = await recoverAll(openRepo(invocation), context);
    if (!recovered) terminal.warn('no interrupted transaction available');
    if (!recovered || !args.has('verify')) return recovered ? 0 : 1;
    return (await import('./verify.ts')).command.run(invocation, new Args());
  },
});
