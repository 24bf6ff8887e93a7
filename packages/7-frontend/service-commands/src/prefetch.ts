import { PATTERN_FLAGS, secondary } from '@shoal/arguments';
import { countOf, formatSummary } from '@shoal/format';
import { defineCommand, matcherOf, openRepo } from '@shoal/invocation';
import { cacheSize } from '@shoal/maintenance';
import { prefetchForOffline } from '@shoal/prefetch';
import { prefetch } from '@shoal/select';
import { describeReadiness } from './prefetch/offline-report.ts';
import { repackInBackground } from './repack/background.ts';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    "Fetches files into the cache, so that later commands need no network. With no --rev it takes the working copy's parent, " +
    'the drafts, remotefilelog.pullprefetch and remotefilelog.bgprefetchrevs.',
  example: "shoal prefetch -r 'last(all(), 100)' drivers/net",
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'fetch the files of these revisions' },
    base: { short: 'b', value: 'REV', help: 'leave out the files of this revision' },
    repack: { help: 'start an incremental repack in the background afterwards' },
    ...secondary({ offline: { help: 'also fetch what the next commands may read, and say what works offline' } }),
    ...PATTERN_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const options = {
      revs: args.values('rev'),
      base: args.value('base'),
      matcher: await matcherOf(invocation, repo, args),
    };
    const { terminal } = invocation;
    const [bytesBefore, started] = [terminal.showsSummaries ? cacheSize(repo.config) : undefined, performance.now()];
    const report = args.has('offline') ? await prefetchForOffline(repo, invocation.context) : undefined;
    for (const line of report ? describeReadiness(report) : []) terminal.status(line);
    if (report?.failure) throw report.failure;
    await prefetch(repo, options, invocation.context);
    if (bytesBefore !== undefined) {
      const seconds = (performance.now() - started) / 1000;
      const done = `fetched ${countOf(repo.resources.fetched.files, 'file')}`;
      terminal.status(
        formatSummary({ done, seconds, subject: 'the cache', bytesBefore, bytesAfter: cacheSize(repo.config) }),
      );
    }
    if (args.has('repack')) await repackInBackground(invocation, repo, { incremental: true });
    return 0;
  },
});
