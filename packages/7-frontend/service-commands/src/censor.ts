import { secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { censor } from '@shoal/maintenance';
import { createMatcher } from '@shoal/match';

export const command = defineCommand({
  usage: '-r REV [-t TEXT] FILE',
  description:
    "Replaces what FILE holds in REV with a tombstone, in a full repository, and purges the server's caches. No hash " +
    'changes. The revision may be in no head and in no parent of the working copy. Clones that have fetched it keep it.',
  example: "shoal censor -r 1234 -t 'leaked key' deploy/secrets.env",
  flags: {
    rev: { short: 'r', value: 'REV', help: 'a changeset that has the revision' },
    tombstone: { short: 't', value: 'TEXT', help: 'what to put in its place' },
    ...secondary({ 'check-heads': { help: 'refuse a revision that a head has (default)' } }),
  },
  operands: [1, 1],
  async run(invocation, args) {
    const { context, cwd } = invocation;
    const revset = args.value('rev');
    if (!revset) throw new ShoalError('input', 'must specify revision to censor');
    const repo = openRepo(invocation);
    const [path] = createMatcher({ root: repo.root, cwd, patterns: args.operands }).files;
    if (!path) throw new ShoalError('input', 'can only specify an explicit filename');
    await censor(
      repo,
      {
        path,
        revset,
        tombstone: args.value('tombstone') ?? '',
        sparesHeads: args.switches.get('check-heads') !== false,
      },
      context,
    );
    return 0;
  },
});
