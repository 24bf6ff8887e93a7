import { secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { defineCommand, openRepo } from '@shoal/invocation';

export const command = defineCommand({
  usage: '',
  description: 'Prints the top folder of the current clone.',
  example: 'cd "$(shoal root)"',
  flags: secondary(TEMPLATE_FLAG),
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const template = args.value('template');
    if (template === undefined) invocation.terminal.write(`${repo.root}\n`);
    else {
      const { printListing } = await import('@shoal/format');
      const fields = { reporoot: repo.root, hgpath: repo.layout.hg, storepath: repo.layout.store };
      await printListing(invocation, repo, { template, rows: [{ fields }], plain: () => {}, describe: (row) => row });
    }
    return 0;
  },
});
