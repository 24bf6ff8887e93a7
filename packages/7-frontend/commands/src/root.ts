import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '',
  description: 'Prints the top folder of the current clone.',
  example: 'cd "$(shoal root)"',
  flags: {},
  operands: [0, 0],
  async run(invocation) {
    invocation.terminal.write(`${openRepo(invocation).root}\n`);
    return 0;
  },
});
