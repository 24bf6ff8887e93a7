import { changedBookmarks, incoming, sourceUrl } from '@shoal/exchange';
import { EXCHANGE_FLAGS, selectionOf } from '../args/exchange-flags.ts';
import { defineCommand } from '../command.ts';
import { COMPARISON_FLAGS, printBookmarkDifferences, printComparison } from '../format/comparison.ts';
import { openRepo } from '../open.ts';

export const command = defineCommand({
  usage: '[FLAG]... [SOURCE]',
  description: 'Lists the changesets that a pull would bring, and keeps none of them. Exits with 1 if there are none.',
  example: 'shoal incoming -n -l 5',
  flags: { ...EXCHANGE_FLAGS, ...COMPARISON_FLAGS },
  operands: [0, 1],
  async run(invocation, args) {
    const { context } = invocation;
    const repo = openRepo(invocation);
    const [source] = args.operands;
    if (args.has('bookmarks')) {
      return printBookmarkDifferences(
        invocation,
        await changedBookmarks(repo, sourceUrl(repo, source), 'incoming', context),
      );
    }
    const found = await incoming(
      repo,
      { ...selectionOf(args), source },
      (revs) => {
        invocation.terminal.page('incoming');
        return printComparison(invocation, repo, revs, args);
      },
      context,
    );
    return found ? 0 : 1;
  },
});
