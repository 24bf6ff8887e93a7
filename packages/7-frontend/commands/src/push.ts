import { EXCHANGE_FLAGS, exchangeSelectionOf } from '@shoal/arguments';
import { push } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';

const NOTHING_TO_PUSH = 1;
const BOOKMARK_LEFT_OUT = 2;

export const command = defineCommand({
  usage: '[FLAG]... [DEST]...',
  description:
    'Sends the changesets that a server lacks, by default "default-push" or "default" in [paths]. Phases follow, and so do bookmarks that both sides have. ' +
    'A push that would give a branch another head is refused: pull, and merge or rebase, first. A head with a new bookmark (-B) is allowed. ' +
    'Exits with 1 if there was no changeset to send.',
  example: 'shoal push -r .',
  flags: {
    ...EXCHANGE_FLAGS,
    force: { short: 'f', help: 'allow new heads and branches, and an unrelated repository' },
    bookmark: {
      short: 'B',
      value: 'BOOKMARK',
      repeats: true,
      help: 'create, move or delete this bookmark on the server',
    },
    'new-branch': { help: 'allow a branch that the server does not have' },
    publish: { help: 'make the changesets public, whatever the server and experimental.auto-publish say' },
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const options = {
      ...exchangeSelectionOf(args),
      destinations: args.operands,
      bookmarks: args.values('bookmark'),
      newBranch: args.has('new-branch'),
      publish: args.has('publish'),
    };
    const { changesets, complete } = await push(openRepo(invocation), options, invocation.context);
    if (!complete) return BOOKMARK_LEFT_OUT;
    return changesets > 0 ? 0 : NOTHING_TO_PUSH;
  },
});
