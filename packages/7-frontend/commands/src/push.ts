import { EXCHANGE_FLAGS, exchangeSelectionOf, secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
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
    ...secondary({
      'all-bookmarks': { help: 'as --bookmark, for every bookmark' },
      pushvars: { value: 'NAME=VALUE', repeats: true, help: "give the server's hooks this as HG_USERVAR_NAME" },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    args.refuseTogether('all-bookmarks', 'bookmark');
    args.refuseTogether('all-bookmarks', 'rev');
    const options = {
      allBookmarks: args.has('all-bookmarks'),
      variables: args.isGiven('pushvars') ? Object.fromEntries(args.values('pushvars').map(parseVariable)) : undefined,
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

function parseVariable(text: string): [string, string] {
  const [, name, value = ''] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
  if (name === undefined)
    throw new ShoalError('input', `unable to parse variable '${text}', should follow 'KEY=VALUE' or 'KEY=' format`);
  return [name, value];
}
