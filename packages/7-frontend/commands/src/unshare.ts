import { unshare } from '@shoal/clone';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '',
  description: 'Turns a share into a clone of its own, with a copy of the history that it has shared.',
  example: 'shoal unshare',
  flags: {},
  operands: [0, 0],
  async run(invocation) {
    await unshare(openRepo(invocation), invocation.context);
    return 0;
  },
});
