import { defineCommand, openRepo } from '@shoal/invocation';
import { rollback } from '@shoal/maintenance';

export const command = defineCommand({
  usage: '[-n] [-f]',
  description:
    'Takes back the last commit, import, pull, unbundle, or change of bookmarks or phases, with no backup. Working files ' +
    'stay as they are. Returns 1 if there is nothing to take back.',
  example: 'shoal rollback --dry-run',
  flags: {
    'dry-run': { short: 'n', help: 'only say what would be taken back' },
    force: { short: 'f', help: 'take back a commit even if the working copy has moved away from it' },
  },
  operands: [0, 0],
  async run(invocation, args) {
    const options = { dryRun: args.has('dry-run'), force: args.has('force') };
    return (await rollback(openRepo(invocation), options, invocation.context)) ? 0 : 1;
  },
});
