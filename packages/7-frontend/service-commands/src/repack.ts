import { defineCommand, openRepo } from '@shoal/invocation';
import { repack } from '@shoal/maintenance';
import { repackInBackground } from './repack/background.ts';

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    "Merges the packs of the clone's cache, and the loose blobs that hg fetched, so that each file's newest revision is " +
    'stored whole and older ones as deltas. Other commands may run meanwhile.',
  example: 'shoal repack --incremental',
  flags: {
    background: { help: 'return at once, and repack in the background' },
    incremental: { help: 'merge only a generation of packs that is full' },
    packsonly: { help: "leave hg's loose blobs alone" },
  },
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const options = { incremental: args.has('incremental'), packsOnly: args.has('packsonly') };
    if (args.has('background')) await repackInBackground(invocation, repo, options);
    else await repack(repo, options, invocation.context);
    return 0;
  },
});
