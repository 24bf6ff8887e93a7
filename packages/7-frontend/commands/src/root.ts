import { dirname } from 'node:path';
import { secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '',
  description: 'Prints the top folder of the current clone.',
  example: 'cd "$(shoal root)"',
  flags: secondary({ 'share-source': { help: 'in a share, print the top folder of its source' }, ...TEMPLATE_FLAG }),
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const template = args.value('template');
    const root = args.has('share-source') ? dirname(repo.layout.shared) : repo.root;
    if (template === undefined) invocation.terminal.write(`${root}\n`);
    else {
      const { printListing } = await import('@shoal/format');
      const fields = { reporoot: root, hgpath: repo.layout.hg, storepath: repo.layout.store };
      await printListing(invocation, repo, { template, rows: [{ fields }], plain: () => {}, describe: (row) => row });
    }
    return 0;
  },
});
