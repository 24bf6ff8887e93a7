import fs from 'node:fs';
import { ShoalError } from '@shoal/core';
import { update } from '@shoal/repo';
import { defineCommand } from '../command.ts';
import { openRepo } from '../open.ts';

export const command = defineCommand({
  usage: '[-C | -c] [[-r] REV]',
  description:
    'Moves the working copy to a revision, by default the newest head of its branch, and fetches the files that the cache lacks. ' +
    'Uncommitted changes come along. If one would have to be merged, nothing is changed.',
  example: 'shoal update v6.1',
  flags: {
    clean: { short: 'C', help: 'discard uncommitted changes, with no backup' },
    check: { short: 'c', help: 'refuse if there are uncommitted changes' },
    rev: { short: 'r', value: 'REV', help: 'the revision' },
  },
  operands: [0, 1],
  async run(invocation, args) {
    args.refuseTogether('clean', 'check');
    if (args.value('rev') && args.operands[0]) throw new ShoalError('input', 'please specify just one revision');
    const repo = openRepo(invocation);
    const rev = args.value('rev') ?? (args.operands[0] || undefined);
    if (rev === undefined && repo.config.get('commands.update.requiredest')) {
      throw new ShoalError('input', 'you must specify a destination', { hint: 'for example: shoal update ".::"' });
    }
    const unchecked = args.switches.get('check') === false ? 'keep' : undefined;
    const localChanges = args.has('clean') ? 'discard' : args.has('check') ? 'refuse' : unchecked;
    await update(repo, { rev, localChanges }, invocation.context);
    if (!fs.existsSync(invocation.cwd)) {
      invocation.terminal.warn(`current directory was removed\n(consider changing to repo root: ${repo.root})`);
    }
    return 0;
  },
});
