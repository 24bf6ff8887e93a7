import { TEMPLATE_FLAG } from '@shoal/arguments';
import { formatSize } from '@shoal/core';
import { printListing } from '@shoal/format';
import { defineCommand, locateRoot, openRepo, openResources } from '@shoal/invocation';
import { type CacheOverview, describeCache, type PackKindOverview } from '@shoal/maintenance';
import { dictOf, rowsOf, type TemplateFields } from '@shoal/query';

const BAR_WIDTH = 20;

export const command = defineCommand({
  usage: '[-T json]',
  description:
    "Shows the cache's size against its limit, its packs by generation, its clones, and what the next incremental repack " +
    'and the next gc would do. It changes nothing.',
  example: 'shoal cache',
  flags: TEMPLATE_FLAG,
  operands: [0, 0],
  async run(invocation, args) {
    const repo = locateRoot(invocation) === undefined ? undefined : openRepo(invocation);
    const { config, resources } = repo ?? { config: invocation.config, resources: openResources(invocation, false) };
    const overview = await describeCache(
      { config, resources, roots: repo?.isShallow ? [repo.root] : [] },
      invocation.context,
    );
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows: [overview],
      plain: (row) => invocation.terminal.write(`${render(row).join('\n')}\n`),
      describe: (row) => ({ fields: fieldsOf(row) }),
    });
    return 0;
  },
});

function render({ path, reponame, size, limit, data, history, looseBlobs, clones, nextGc }: CacheOverview): string[] {
  const merges = [
    data.nextRepack.packs > 0 && `merge ${data.nextRepack.packs} datapacks (${formatSize(data.nextRepack.bytes)})`,
    history.nextRepack.packs > 0 &&
      `merge ${history.nextRepack.packs} historypacks (${formatSize(history.nextRepack.bytes)})`,
    looseBlobs.files > 0 && `take in ${looseBlobs.files} loose blobs`,
  ].filter(Boolean);
  const removal = `free ${formatSize(nextGc.bytes)} (${nextGc.files} files, ${nextGc.revisions} packed revisions)`;
  const most = Math.max(...[...data.generations, ...history.generations].map(({ packs }) => packs), BAR_WIDTH);
  return [
    `cache: ${path}${reponame ? ` (${reponame})` : ''}`,
    `size:  ${formatSize(size)} of ${formatSize(limit)} (${Math.round((100 * size) / Math.max(limit, 1))}%)`,
    '',
    'datapacks:',
    ...chart(data, most),
    'historypacks:',
    ...chart(history, most),
    `loose blobs: ${looseBlobs.files} (${formatSize(looseBlobs.bytes)})`,
    '',
    `clones: ${clones.length}`,
    ...clones.map(({ root, state }) => `  ${root}${state === 'living' ? '' : ` (${state})`}`),
    '',
    `next repack: ${merges.join(', ') || 'nothing to do'}`,
    `next gc:     ${nextGc.bytes > 0 ? removal : 'nothing to remove'}`,
  ];
}

/** One bar for each generation, with one mark for each pack until the longest bar would not fit. */
function chart({ generations }: PackKindOverview, most: number): string[] {
  return generations.map(({ above, packs, bytes }) => {
    const label = above === 0 ? 'smallest' : `over ${formatSize(above)}`;
    const bar = '#'.repeat(Math.ceil((packs * BAR_WIDTH) / most)).padEnd(BAR_WIDTH, '.');
    return `  ${label.padEnd(13)} ${bar} ${String(packs).padStart(4)}  ${formatSize(bytes)}`;
  });
}

function fieldsOf({
  path,
  reponame,
  size,
  limit,
  data,
  history,
  looseBlobs,
  clones,
  nextGc,
}: CacheOverview): TemplateFields {
  const dict = (fields: TemplateFields) => dictOf(Object.entries(fields));
  const generations = (kind: PackKindOverview) =>
    rowsOf(kind.generations.map((generation) => ({ fields: { ...generation } })));
  return {
    path,
    reponame,
    size,
    limit,
    generations: dict({ data: generations(data), history: generations(history) }),
    loose: dict(looseBlobs),
    clones: rowsOf(clones.map(({ root, state }) => ({ fields: { path: root, state } }))),
    nextrepack: dict({ data: dict({ ...data.nextRepack }), history: dict({ ...history.nextRepack }) }),
    nextgc: dict(nextGc),
  };
}
