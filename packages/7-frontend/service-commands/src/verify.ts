import { secondary } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';
import { verify } from '@shoal/maintenance';

export const command = defineCommand({
  usage: '',
  description:
    "Checks the clone's revlogs and unpushed revisions, and every pack and blob of its cache, against their hashes. " +
    'A damaged cache file is set aside and what is sound in it is kept. Exits with 1 if anything was wrong.',
  example: 'shoal verify',
  flags: secondary({
    full: { help: 'check everything, as shoal always does' },
    'no-lfs': { help: 'do not report LFS objects that are missing' },
  }),
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const { cloneProblems, cacheProblems } = await verify(openRepo(invocation), context, {
      skipsMissingLfs: args.has('no-lfs'),
    });
    if (cacheProblems > 0)
      terminal.warn(`${cacheProblems} damaged cache files were set aside; what they lost is fetched when needed`);
    if (cloneProblems > 0) terminal.warn(`${cloneProblems} integrity errors encountered!`);
    return cloneProblems + cacheProblems > 0 ? 1 : 0;
  },
});
