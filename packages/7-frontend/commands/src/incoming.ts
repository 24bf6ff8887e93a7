import { resolve } from 'node:path';
import { EXCHANGE_FLAGS, exchangeSelectionOf, INCOMING_OUTGOING_FLAGS, secondary } from '@shoal/arguments';
import { incoming, incomingBookmarks, writeBundle } from '@shoal/exchange';
import { printBookmarkDifferences, printExchangeChangesets } from '@shoal/format';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[FLAG]... [SOURCE]',
  description: 'Lists the changesets that a pull would bring, and keeps none of them. Exits with 1 if there are none.',
  example: 'shoal incoming -n -l 5',
  flags: {
    ...EXCHANGE_FLAGS,
    ...INCOMING_OUTGOING_FLAGS,
    ...secondary({ bundle: { value: 'FILE', help: 'also write them to this bundle' } }),
  },
  operands: [0, 1],
  async run(invocation, args) {
    const { context } = invocation;
    const repo = openRepo(invocation);
    const [source] = args.operands;
    if (args.has('bookmarks')) {
      const differences = await incomingBookmarks(repo, source, context);
      return differences ? printBookmarkDifferences(invocation, differences) : 0;
    }
    const found = await incoming(
      repo,
      { ...exchangeSelectionOf(args), source },
      async (revs) => {
        const file = args.value('bundle');
        if (file)
          await writeBundle(repo, resolve(invocation.cwd, file), revs, { compression: 'gzip', version: '02' }, context);
        invocation.terminal.page('incoming');
        return printExchangeChangesets(invocation, repo, revs, args);
      },
      context,
    );
    return found ? 0 : 1;
  },
});
