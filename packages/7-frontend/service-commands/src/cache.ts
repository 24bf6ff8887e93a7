import { TEMPLATE_FLAG } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import { type Context, explainSystemError, isShoalError } from '@shoal/core';
import { DaemonControl, type DaemonStatus } from '@shoal/daemon';
import { printListing, withHitRate } from '@shoal/format';
import { defineCommand, locateRoot, openRepo, openResources } from '@shoal/invocation';
import { type CacheOverview, describeCache, type PackKindOverview } from '@shoal/maintenance';
import { dictOf, rowsOf, type TemplateFields } from '@shoal/query';
import { renderCache } from './cache/render.ts';

export const command = defineCommand({
  usage: '[-T json]',
  description:
    "Shows the cache's size against its limit, what fills it, its hit rate, its clones, and what the next incremental " +
    'repack and the next gc would do. It changes nothing.',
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
    const daemon = await askDaemon(config, invocation.context);
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows: [overview],
      plain: (row) => invocation.terminal.write(`${renderCache(row, daemon).join('\n')}\n`),
      describe: (row) => ({
        fields: {
          ...fieldsOf(row),
          hitrate: daemon ? withHitRate(daemon).hitrate : null,
          prefetched: daemon ? dictOf(Object.entries(daemon.prefetched)) : null,
        },
      }),
    });
    return 0;
  },
});

/** The daemon counts hits and prefetches. The overview is of use without it. */
async function askDaemon(config: Config, context: Context): Promise<DaemonStatus | undefined> {
  try {
    return config.get('shoal.daemon') ? await new DaemonControl(config, context).status() : undefined;
  } catch (error) {
    if (!isShoalError(explainSystemError(error), 'state', 'unsafe', 'io')) throw error;
    return undefined;
  }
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
