import fs from 'node:fs';
import { secondary, TOOL_FLAG } from '@shoal/arguments';
import { update } from '@shoal/checkout';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[-C | -c | -m] [[-r] REV]',
  description:
    'Moves the working copy to a revision, by default the newest head of its branch, and fetches the files that the cache lacks. ' +
    'Uncommitted changes are merged in on the way to an ancestor or a descendant, and with --merge on any way. Returns 1 if conflicts remain.',
  example: 'shoal update v6.1',
  flags: {
    clean: { short: 'C', help: 'discard uncommitted changes, with no backup' },
    check: { short: 'c', help: 'refuse if there are uncommitted changes' },
    merge: { short: 'm', help: 'merge uncommitted changes, even across branches' },
    ...TOOL_FLAG,
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    ...secondary({ date: { short: 'd', value: 'DATE', help: 'take the last revision of this date' } }),
  },
  operands: [0, 1],
  async run(invocation, args) {
    args.refuseTogether('clean', 'check', 'merge');
    if (args.value('rev') && args.operands[0]) throw new ShoalError('input', 'please specify just one revision');
    const repo = openRepo(invocation);
    const rev = args.value('rev') ?? (args.operands[0] || undefined);
    const date = args.value('date');
    if (date && rev) throw new ShoalError('input', "you can't specify a revision and a date");
    if (rev === undefined && !date && repo.config.get('commands.update.requiredest')) {
      throw new ShoalError('input', 'you must specify a destination', { hint: 'for example: shoal update ".::"' });
    }
    const refuses = args.has('check') || args.switches.get('merge') === false;
    const merges = args.has('merge') || args.switches.get('check') === false;
    const localChanges = args.has('clean') ? 'discard' : refuses ? 'refuse' : merges ? 'keep' : undefined;
    const { unresolved } = await update(
      repo,
      { rev, date, localChanges, tool: args.value('tool') },
      invocation.context,
    );
    if (!fs.existsSync(invocation.cwd)) {
      invocation.terminal.warn(`current directory was removed\n(consider changing to repo root: ${repo.root})`);
    }
    return unresolved > 0 ? 1 : 0;
  },
});
