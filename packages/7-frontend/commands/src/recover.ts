import { defineCommand, openRepo } from '@shoal/invocation';
import { recover } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '',
  description:
    'Undoes the transaction that a killed shoal or hg left, and finishes a commit, amend, shelve, unshelve or sparse ' +
    'change that was cut off between two steps. Exits with 1 if there is nothing to do.',
  example: 'shoal recover',
  flags: {},
  operands: [0, 0],
  async run(invocation) {
    const { terminal, context } = invocation;
    const recovered = await recover(openRepo(invocation), context);
    if (!recovered) terminal.warn('no interrupted transaction available');
    return recovered ? 0 : 1;
  },
});
