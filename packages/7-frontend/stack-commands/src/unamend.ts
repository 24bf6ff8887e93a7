import { defineCommand, openRepo } from '@shoal/invocation';
import { unamend } from '@shoal/stack';

export const command = defineCommand({
  usage: '',
  description:
    "Takes back the last amend of the working copy's parent, and leaves what it added as uncommitted changes.",
  example: 'shoal unamend',
  flags: {},
  operands: [0, 0],
  async run(invocation) {
    await unamend(openRepo(invocation), invocation.context);
    return 0;
  },
});
