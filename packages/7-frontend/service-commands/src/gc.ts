import { countOf, formatSummary } from '@shoal/format';
import { defineCommand, findClone, locateRoot, openResources } from '@shoal/invocation';
import { type GcSummary, gc } from '@shoal/maintenance';
import { Repo } from '@shoal/repo';

export const command = defineCommand({
  usage: '[-n] [REPO]...',
  description:
    'Removes from the cache what none of its clones needs: loose blobs unread for a day, and, while the cache is over ' +
    'remotefilelog.cachelimit, whatever was least recently used. It tends the cache of your settings, of the current ' +
    "repository and of each REPO. In a server repository it removes the server's expired blobs.",
  example: 'shoal gc --dry-run --config remotefilelog.cachelimit=20GB',
  flags: { 'dry-run': { short: 'n', help: 'only print what would go' } },
  operands: [0, Infinity],
  async run(invocation, args) {
    const roots = new Set(
      [locateRoot(invocation) ?? [], args.operands.map((name) => findClone(name, invocation.config) ?? [])].flat(2),
    );
    const resources = openResources(invocation, false);
    const repos = [...roots].map((root) => invocation.use(new Repo(root, invocation.settings.in(root), resources)));
    const { config, terminal, context } = invocation;
    const summarize = ({ root, removedFiles, droppedRevisions, ...totals }: GcSummary) => {
      const removed = [
        ...(droppedRevisions > 0 ? [countOf(droppedRevisions, 'packed revision')] : []),
        ...(removedFiles > 0 ? [countOf(removedFiles, 'file')] : []),
      ];
      const done = removed.length > 0 ? `removed ${removed.join(' and ')}` : 'found nothing to remove';
      terminal.status(formatSummary({ done, subject: root, ...totals }));
    };
    const onCollected = terminal.showsSummaries ? summarize : undefined;
    await gc({ config, resources, repos, dryRun: args.has('dry-run'), onCollected }, context);
    return 0;
  },
});
