import { secondary } from '@shoal/arguments';
import type { Node } from '@shoal/core';
import { refuseToStripPlanned } from '@shoal/histedit';
import { defineCommand, openRepo } from '@shoal/invocation';
import { stripChangesets } from '@shoal/maintenance';

export const command = defineCommand({
  usage: '[-k] [-f] [-B BOOKMARK]... [-r] REV...',
  description:
    'Removes changesets and their descendants from this clone, and moves the working copy off them. They go to a bundle ' +
    'in .hg/strip-backup, which unbundle brings back.',
  example: 'shoal strip --keep .',
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' },
    force: { short: 'f', help: 'discard uncommitted changes, with no backup' },
    'no-backup': { help: 'make no bundle' },
    keep: { short: 'k', help: 'leave the working files as they are' },
    bookmark: { short: 'B', value: 'BOOKMARK', repeats: true, help: 'delete it, and strip what only it leads to' },
    ...secondary({
      nobackup: { help: 'the older name of --no-backup' },
      ignored: { short: 'n', help: 'no effect, as in hg' },
      soft: { help: 'only hide the changesets, where the repository has the archived phase' },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const request = {
      revs: [...args.operands, ...args.values('rev')],
      bookmarks: args.values('bookmark'),
      force: args.has('force'),
      keep: args.has('keep'),
      backup: !args.has('no-backup') && !args.has('nobackup'),
      soft: args.has('soft'),
      check: (nodes: readonly Node[]) => refuseToStripPlanned(repo, nodes),
      onBookmarkDeleted: (name: string) => invocation.terminal.write(`bookmark '${name}' deleted\n`),
    };
    await stripChangesets(repo, request, invocation.context);
    return 0;
  },
});
