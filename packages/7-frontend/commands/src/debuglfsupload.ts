import { uploadLfsObjectsOf } from '@shoal/exchange';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[-r REV]...',
  description:
    "Uploads the LFS objects that changesets bring, by default the working copy's parent. push does this by itself.",
  example: "shoal debuglfsupload -r 'draft()'",
  flags: { rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' } },
  operands: [0, 0],
  async run(invocation, args) {
    await uploadLfsObjectsOf(openRepo(invocation), args.values('rev'), invocation.context);
    return 0;
  },
});
