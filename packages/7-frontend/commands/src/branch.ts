import { secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { workingBranch } from '@shoal/history';
import { defineCommand, openRepo } from '@shoal/invocation';
import { changeBranch, resetBranch, startBranch } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '[-f] [-r REV]... [NAME] | -C',
  description:
    'Prints the branch that the next commit will be on, or sets it. A new branch exists once it has a commit.',
  example: 'shoal branch release-2',
  flags: {
    force: { short: 'f', help: 'take the name even if another branch has it' },
    clean: { short: 'C', help: "go back to the parent's branch" },
    ...secondary({
      rev: {
        short: 'r',
        value: 'REV',
        repeats: true,
        help: 'move these changesets to the branch, which rewrites them',
      },
    }),
  },
  operands: [0, 1],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const [name = ''] = args.operands;
    if (args.has('clean')) await resetBranch(repo, invocation.context);
    else if (args.isGiven('rev')) {
      if (name.trim() === '') throw new ShoalError('input', 'no branch name specified for the revisions');
      await changeBranch(repo, args.values('rev'), name, args.has('force'), invocation.context);
    } else if (name.trim() !== '') await startBranch(repo, name, args.has('force'), invocation.context);
    else invocation.terminal.write(`${repo.config.encoding.toLocal(workingBranch(repo))}\n`);
    return 0;
  },
});
