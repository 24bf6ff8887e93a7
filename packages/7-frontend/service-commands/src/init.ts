import { REMOTE_FLAGS, secondary } from '@shoal/arguments';
import { init } from '@shoal/clone';
import { ShoalError } from '@shoal/core';
import { defineCommand } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[FLAG]... [DEST]',
  description:
    'Makes an empty repository in DEST, or in the current folder. It keeps every revision of every file, in revlogs or, ' +
    'with storage.new-repo-backend=sqlite, in a database.',
  example: 'shoal init mono',
  flags: secondary(REMOTE_FLAGS),
  operands: [0, 1],
  async run({ config }, { operands: [destination = '.'] }) {
    if (/^\w+:\/\//.test(destination))
      throw new ShoalError('unsupported', 'init takes a folder, not a URL', {
        hint: 'run it on the server, or with hg',
        hgFeature: 'a URL',
      });
    init(destination, config);
    return 0;
  },
});
