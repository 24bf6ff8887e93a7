import { PATTERN_FLAGS } from '@shoal/arguments';
import { defineCommand, openRepo, patternsOf } from '@shoal/invocation';
import { uncommit } from '@shoal/stack';
import { FIELD_FLAGS, fieldOptionsOf } from './flags/fields.ts';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    "Takes the given files, or all, out of the working copy's parent, and leaves their changes uncommitted. " +
    'With no files the changeset goes too. Exits with 1 if no file matched.',
  example: 'shoal uncommit net/retry.c',
  flags: {
    keep: { help: 'keep the changeset even if it is left empty' },
    'allow-dirty-working-copy': { help: 'go on although there are uncommitted changes' },
    ...PATTERN_FLAGS,
    ...FIELD_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const options = {
      ...fieldOptionsOf(invocation, repo, args),
      patterns: patternsOf(args),
      keep: args.switches.get('keep'),
      allowsChanges: args.has('allow-dirty-working-copy'),
    };
    return (await uncommit(repo, options, invocation.context)) ? 0 : 1;
  },
});
