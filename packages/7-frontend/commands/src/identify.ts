import { type Args, type Flags, REMOTE_FLAGS, TEMPLATE_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { openLog, printListing } from '@shoal/format';
import { displayNode, identifyRemote } from '@shoal/inspect';
import { defineCommand, type Invocation, locateRoot, locateSettings, openRepo, openResources } from '@shoal/invocation';
import { joined, listOf, TemplateCollection, WORKING_REV } from '@shoal/query';
import { selectRevisionOrWorking } from '@shoal/select';
import { hasChanges, workingStatus } from '@shoal/status';

/** In the order in which they print. */
const PARTS = ['id', 'num', 'branch', 'tags', 'bookmarks'] as const;

const FLAGS = {
  rev: { short: 'r', value: 'REV', help: 'name this revision' },
  id: { short: 'i', help: 'print the hash' },
  num: { short: 'n', help: 'print the revision number' },
  branch: { short: 'b', help: 'print the branch' },
  tags: { short: 't', help: 'print the tags' },
  bookmarks: { short: 'B', help: 'print the bookmarks' },
  ...REMOTE_FLAGS,
  ...TEMPLATE_FLAG,
} as const satisfies Flags;

type IdentifyArgs = Args<keyof typeof FLAGS>;
type Parts = Readonly<Record<(typeof PARTS)[number], readonly string[]>>;

export const command = defineCommand({
  usage: '[FLAG]... [SOURCE]',
  description:
    "Prints the hashes of the working copy's parents, a + if it has uncommitted changes, and its branch, tags and bookmarks. " +
    'With a URL or a name in [paths], it asks that server for its tip, or for --rev.',
  example: 'shoal identify -i',
  flags: FLAGS,
  operands: [0, 1],
  async run(invocation, args) {
    const [source] = args.operands;
    await (source === undefined ? identifyLocal(invocation, args) : identifySource(invocation, args, source));
    return 0;
  },
});

async function identifyLocal(invocation: Invocation, args: IdentifyArgs): Promise<void> {
  const { terminal, context } = invocation;
  if (locateRoot(invocation) === undefined)
    throw new ShoalError('input', 'there is no Mercurial repository here (.hg not found)');
  const repo = openRepo(invocation);
  const log = openLog(invocation, repo, args.value('template'));
  const revset = args.value('rev');
  const chosen = revset === undefined ? 'working' : await selectRevisionOrWorking(repo, revset, context);
  const rev = chosen === 'working' ? WORKING_REV : chosen;
  const isWorking = rev === WORKING_REV;
  const revs = isWorking ? log.parents(rev) : [rev];
  const nodes = revs.map((each) => log.node(each));
  const dirty = isWorking && hasChanges(await workingStatus(repo, {}, context)) ? '+' : '';
  const tags = await log.fetchQueue.evaluate(() => revs.flatMap((each) => log.tagNames(each)));
  const [{ branch }, bookmarks] = [log.changeset(rev), log.bookmarks(rev)];
  const id = nodes.map((node) => displayNode(node, terminal.debug)).join('+') + dirty;
  await printListing(invocation, repo, {
    template: args.value('template'),
    rows: [{ id: [id], num: [revs.join('+') + dirty], branch: [branch], tags, bookmarks }],
    plain: (parts) => printParts(invocation, args, parts),
    describe() {
      const { items } = listOf('tag', tags);
      const fields = {
        id: nodes.join('+') + dirty,
        node: log.node(rev),
        branch,
        tags: new TemplateCollection(items, undefined, joined(items, ':')),
        bookmarks: listOf('bookmark', bookmarks),
      };
      return {
        rev,
        fields: isWorking ? { ...fields, dirty, parents: listOf('node', nodes) } : { ...fields, dirty: undefined },
      };
    },
  });
}

async function identifySource(invocation: Invocation, args: IdentifyArgs, source: string): Promise<void> {
  if (args.has('num') || args.has('branch') || args.has('tags'))
    throw new ShoalError('input', "can't query remote revision number, branch, or tags");
  const { config } = locateSettings(invocation);
  const resources = openResources(invocation, false);
  const { node, bookmarks } = await identifyRemote(resources, config, source, args.value('rev'), invocation.context);
  const template = args.value('template');
  const listed = template !== 'json' || args.has('bookmarks') ? listOf('bookmark', bookmarks) : undefined;
  await printListing(invocation, config, {
    template,
    rows: [{ id: [displayNode(node, invocation.terminal.debug)], num: [], branch: [], tags: [], bookmarks }],
    plain: (parts) => printParts(invocation, args, parts),
    describe: () => ({ fields: { id: node, node, bookmarks: listed } }),
  });
}

function printParts({ terminal }: Invocation, args: IdentifyArgs, parts: Parts): void {
  const chosen = PARTS.filter((part) => args.has(part));
  const branch = parts.branch.flatMap((name) => (name === 'default' ? [] : `(${name})`));
  const names = terminal.quiet ? [] : [...branch, parts.tags.join('/'), parts.bookmarks.join('/')];
  const words = chosen.length > 0 ? chosen.flatMap((part) => parts[part]) : [...parts.id, ...names];
  terminal.write(`${words.filter(Boolean).join(' ')}\n`);
}
