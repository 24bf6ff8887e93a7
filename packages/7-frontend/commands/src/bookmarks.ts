import { TEMPLATE_FLAG } from '@shoal/arguments';
import { ShoalError, shortNode } from '@shoal/core';
import { openLog, printListing } from '@shoal/format';
import { activeBookmark, expandBookmark, readBookmarks } from '@shoal/history';
import { defineCommand, type Invocation, openRepo } from '@shoal/invocation';
import { columnWidth, compareText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { deactivateBookmark, deleteBookmarks, existingBookmark, renameBookmark, setBookmarks } from '@shoal/rewrite';

const NAME_WIDTH = 25;

export const command = defineCommand({
  usage: '[FLAG]... [NAME]...',
  description:
    'Lists bookmarks, or sets those that are named. One that is set without --rev becomes active, and then follows your commits. ' +
    "The name '.' stands for the active one. Use push -B to share a bookmark.",
  example: 'shoal bookmark retry-fix',
  flags: {
    force: { short: 'f', help: 'move a bookmark even backwards or sideways' },
    rev: { short: 'r', value: 'REV', help: 'put the bookmarks on this changeset' },
    delete: { short: 'd', help: 'delete the bookmarks' },
    rename: { short: 'm', value: 'OLD', help: 'give this bookmark the new name' },
    inactive: { short: 'i', help: 'leave the bookmark inactive' },
    list: { short: 'l', help: 'list the named bookmarks' },
    ...TEMPLATE_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    args.refuseTogether('delete', 'rename', 'list', 'rev');
    args.refuseTogether('inactive', 'delete', 'list');
    const { context } = invocation;
    const repo = openRepo(invocation);
    const [names, rev, old] = [args.operands, args.value('rev'), args.value('rename')];
    const [first] = names;
    const options = { force: args.has('force'), inactive: args.has('inactive') };
    if (old !== undefined) {
      if (first === undefined) throw new ShoalError('input', 'new bookmark name required');
      if (names.length > 1) throw new ShoalError('input', 'only one new bookmark name allowed');
      await renameBookmark(repo, old, first, options, context);
    } else if (first !== undefined && !args.has('list')) {
      await (args.has('delete')
        ? deleteBookmarks(repo, names, context)
        : setBookmarks(repo, names, rev, options, context));
    } else if (args.has('delete') || rev !== undefined) throw new ShoalError('input', 'bookmark name required');
    else if (options.inactive) await deactivateBookmark(repo, context);
    else await list(invocation, repo, names, args.value('template'));
    return 0;
  },
});

async function list(
  invocation: Invocation,
  repo: Repo,
  named: readonly string[],
  template: string | undefined,
): Promise<void> {
  const { terminal } = invocation;
  const { encoding } = openLog(invocation, repo, template);
  const [bookmarks, active] = [readBookmarks(repo), activeBookmark(repo)];
  const names = new Set(named.length > 0 ? named.map((name) => expandBookmark(repo, name)) : bookmarks.keys());
  const rows = [...names].sort(compareText).map((bookmark) => {
    const rev = existingBookmark(bookmarks, bookmark);
    return {
      active: bookmark === active,
      bookmark: encoding.toLocal(bookmark),
      node: repo.store.changelog.node(rev),
      rev,
    };
  });
  if (rows.length === 0 && template === undefined) terminal.status('no bookmarks set');
  terminal.page('bookmarks');
  await printListing(invocation, repo, {
    template,
    rows,
    describe: (fields) => ({ fields, rev: fields.rev }),
    plain: ({ active, bookmark, node, rev }) => {
      const gap = ' '.repeat(Math.max(NAME_WIDTH - columnWidth(bookmark), 0));
      const [before, after] = [` ${active ? '*' : ' '} `, `${gap} ${rev}:${terminal.debug ? node : shortNode(node)}`];
      for (const part of terminal.quiet ? [bookmark] : [before, bookmark, after])
        terminal.write(part, active ? 'bookmarks.active' : undefined);
      terminal.write('\n');
    },
  });
}
