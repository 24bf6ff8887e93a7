import { COMMIT_FLAGS } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';
import { split } from '@shoal/stack';

export const command = defineCommand({
  usage: '[--no-rebase] [[-r] REV]',
  description:
    "Makes several changesets of one, by default the working copy's parent. It asks for hunks and a message until no change is left, " +
    'and then rebases what is above. The working files are not touched.',
  example: "shoal split -r '.^'",
  flags: {
    rev: { short: 'r', value: 'REV', help: 'the changeset' },
    rebase: { help: 'the default; with markers, --no-rebase leaves the changesets above as orphans' },
    date: COMMIT_FLAGS.date,
    user: COMMIT_FLAGS.user,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const options = {
      revs: [args.value('rev') ?? [], args.operands].flat(),
      rebases: args.switches.get('rebase') !== false,
      user: args.value('user'),
      date: args.value('date'),
    };
    return (await split(openRepo(invocation), options, invocation.context)) ? 0 : 1;
  },
});
