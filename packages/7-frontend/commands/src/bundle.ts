import { resolve } from 'node:path';
import { EXCHANGE_FLAGS, exchangeSelectionOf, secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { bundle, isShallowBundleType, writeShallowBundle } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[FLAG]... FILE [DEST]...',
  description:
    'Writes the changesets that a push would send to a file, with all their file revisions. With --base or --all no server is asked. ' +
    'Exits with 1 if there are none. With --all --type shallow it writes a clone bundle for shallow clones, and prints the words ' +
    'that follow its URL in clonebundles.manifest.',
  example: "shoal bundle --base 'public()' work.hg",
  flags: {
    ...EXCHANGE_FLAGS,
    base: { value: 'REV', repeats: true, help: 'take it that the receiver has this changeset' },
    all: { short: 'a', help: 'take every changeset, which fetches every file revision' },
    ...secondary({ exact: { help: 'take just the changesets that --rev names' } }),
    type: {
      short: 't',
      value: 'TYPE',
      help: 'gzip (the default), zstd or none, perhaps with -v1 after it; or shallow',
    },
  },
  operands: [1, Infinity],
  async run(invocation, args) {
    const [file = '', ...destinations] = args.operands;
    const base = args.has('all') ? ['null'] : args.values('base');
    const [winner, ...overruled] = (['all', 'exact', 'base'] as const).filter((name) => args.isGiven(name));
    if (winner && destinations.length > 0)
      throw new ShoalError('input', `--${winner} is incompatible with specifying destinations`);
    for (const name of overruled) invocation.terminal.warn(`ignoring --${name} because --${winner} was specified`);
    const options = {
      ...exchangeSelectionOf(args),
      file: resolve(invocation.cwd, file),
      base,
      exact: winner === 'exact',
      destinations,
      type: args.value('type'),
    };
    if (isShallowBundleType(options.type)) {
      if (winner !== 'all' || args.isGiven('rev') || args.isGiven('branch'))
        throw new ShoalError('input', 'a shallow bundle has every changeset', {
          hint: 'use --all, and no --rev or --branch',
        });
      invocation.terminal.write(
        `${await writeShallowBundle(openRepo(invocation), options.file, invocation.context)}\n`,
      );
      return 0;
    }
    return (await bundle(openRepo(invocation), options, invocation.context)) ? 0 : 1;
  },
});
