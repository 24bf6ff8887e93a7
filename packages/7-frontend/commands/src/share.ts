import { TEMPLATE_FLAG } from '@shoal/arguments';
import { listWorkingCopies, share } from '@shoal/clone';
import { ShoalError, shortNode } from '@shoal/core';
import { printListing } from '@shoal/format';
import { defineCommand, type Invocation, openRepo, openResources } from '@shoal/invocation';
import { columnWidth } from '@shoal/query';
import { SPARSE_FLAGS, sparseRulesOf } from './sparse-flags.ts';

export const command = defineCommand({
  usage: '[-U] [-B] [FLAG]... SOURCE [DEST] | --list',
  description:
    'Makes another working copy of the clone at SOURCE. Both have one history, so a commit in one is in the other at once. ' +
    'Each has its own checkout, sparse rules and shelves, and without -B its own bookmarks.',
  example: 'shoal share mono mono-review',
  flags: {
    noupdate: { short: 'U', help: 'check nothing out' },
    bookmarks: { short: 'B', help: 'share the bookmarks too' },
    relative: { help: 'name the source by a relative path, so that both can be moved together' },
    ...SPARSE_FLAGS,
    list: { short: 'l', help: "list this clone's working copies, with their parents and states" },
    ...TEMPLATE_FLAG,
  },
  operands: [0, 2],
  async run(invocation, args) {
    const [source, destination] = args.operands;
    if (args.has('list') === (source !== undefined))
      throw new ShoalError('input', 'share takes either a source or --list', { hint: "see 'shoal help share'" });
    if (source === undefined) return list(invocation, args.value('template'));
    const request = {
      source,
      destination,
      update: !args.has('noupdate'),
      sharesBookmarks: args.has('bookmarks'),
      isRelative: args.has('relative'),
      sparse: sparseRulesOf(args),
    };
    await share(request, invocation.config, openResources(invocation, false), invocation.context);
    return 0;
  },
});

async function list(invocation: Invocation, template: string | undefined): Promise<number> {
  const repo = openRepo(invocation);
  const { changelog } = repo.store;
  const rows = await listWorkingCopies(repo, invocation.context);
  const width = Math.max(...rows.map(({ root }) => columnWidth(root)));
  await printListing(invocation, repo, {
    template,
    rows,
    plain({ root, parent, state }) {
      const at = parent === undefined ? '' : `${parent}:${shortNode(changelog.node(parent))}  `;
      const start = `${root === repo.root ? '*' : ' '} ${root}${' '.repeat(width - columnWidth(root))}`;
      invocation.terminal.write(invocation.terminal.quiet ? `${root}\n` : `${start}  ${at}${state}\n`);
    },
    describe: ({ root, isSource, parent, state }) => ({
      rev: parent,
      fields: {
        root,
        state,
        source: isSource,
        current: root === repo.root,
        rev: parent,
        node: parent === undefined ? undefined : changelog.node(parent),
      },
    }),
  });
  return 0;
}
