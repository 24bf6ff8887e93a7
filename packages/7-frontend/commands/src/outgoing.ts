import { EXCHANGE_FLAGS, exchangeSelectionOf, INCOMING_OUTGOING_FLAGS } from '@shoal/arguments';
import { changedBookmarks, destinationsOf, outgoing } from '@shoal/exchange';
import { printBookmarkDifferences, printExchangeChangesets } from '@shoal/format';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[FLAG]... [DEST]...',
  description: 'Lists the changesets that a push would send. Exits with 1 if there are none.',
  example: 'shoal outgoing -r .',
  flags: { ...EXCHANGE_FLAGS, ...INCOMING_OUTGOING_FLAGS },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context } = invocation;
    const repo = openRepo(invocation);
    if (args.has('bookmarks')) {
      let code = 1;
      for (const { url } of destinationsOf(repo.config, args.operands)) {
        code = Math.min(
          code,
          printBookmarkDifferences(invocation, await changedBookmarks(repo, url, 'outgoing', context)),
        );
      }
      return code;
    }
    const revs = await outgoing(repo, args.operands, exchangeSelectionOf(args), context);
    if (revs.length === 0) return 1;
    invocation.terminal.page('outgoing');
    await printExchangeChangesets(invocation, repo, revs, args);
    return 0;
  },
});
