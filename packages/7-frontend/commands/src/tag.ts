import { COMMIT_FLAGS } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';
import { tag } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '[FLAG]... NAME...',
  description:
    "Names a changeset, by default the working copy's parent. This adds a line to .hgtags and commits that file.",
  example: 'shoal tag -r 4f2a9c1e v6.1',
  flags: {
    force: { short: 'f', help: 'move a tag that exists, or commit on a changeset that is no head' },
    local: { short: 'l', help: 'keep the tag in this clone, with no commit' },
    rev: { short: 'r', value: 'REV', help: 'the changeset to name' },
    remove: { help: 'remove the tags' },
    ...COMMIT_FLAGS,
  },
  operands: [1, Infinity],
  async run(invocation, args) {
    args.refuseTogether('remove', 'rev');
    const options = {
      names: args.operands,
      rev: args.value('rev'),
      local: args.has('local'),
      remove: args.has('remove'),
      force: args.has('force'),
      message: args.value('message'),
      edit: args.has('edit'),
      user: args.value('user'),
      date: args.value('date'),
    };
    await tag(openRepo(invocation), options, invocation.context);
    return 0;
  },
});
