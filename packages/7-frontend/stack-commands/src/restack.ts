import { TOOL_FLAG } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';
import { restack } from '@shoal/stack';
import { conflictCode } from '@shoal/terminal';

export const command = defineCommand({
  usage: '[-t TOOL]',
  description:
    "Rebases the changesets of the working copy's stack whose parents were rewritten onto what those became. " +
    "After a conflict, finish with 'rebase --continue' and run it again.",
  example: 'shoal restack',
  flags: TOOL_FLAG,
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    return (await restack(repo, args.value('tool'), invocation.context)) === 'conflicts'
      ? conflictCode(repo.config)
      : 0;
  },
});
