import { changedBookmarks, destinationsOf, outgoing } from '@shoal/exchange';
import { EXCHANGE_FLAGS, selectionOf } from '../args/exchange-flags.ts';
import { defineCommand } from '../command.ts';
import { COMPARISON_FLAGS, printBookmarkDifferences, printComparison } from '../format/comparison.ts';
import { openRepo } from '../open.ts';

export const command = defineCommand({
  usage: '[FLAG]... [DEST]...',
  description: 'Lists the changesets that a push would send. Exits with 1 if there are none.',
  example: 'shoal outgoing -r .',
  flags: { ...EXCHANGE_FLAGS, ...COMPARISON_FLAGS },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context } = invocation;
    const repo = openRepo(invocation);
    if (args.has('bookmarks')) {
      let code = 1;
      for (const { url } of destinationsOf(repo, args.operands)) {
        code = Math.min(
          code,
          printBookmarkDifferences(invocation, await changedBookmarks(repo, url, 'outgoing', context)),
        );
      }
      return code;
    }
    const revs = await outgoing(repo, args.operands, selectionOf(args), context);
    if (revs.length === 0) return 1;
    invocation.terminal.page('outgoing');
    await printComparison(invocation, repo, revs, args);
    return 0;
  },
});
