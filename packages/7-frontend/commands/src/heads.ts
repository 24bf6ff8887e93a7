import { STYLE_FLAG, secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import type { Rev } from '@shoal/core';
import { printChangesets } from '@shoal/format';
import { listHeads } from '@shoal/inspect';
import { defineCommand, openRepo } from '@shoal/invocation';
import { selectRevision, selectRevisions } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... [REV]...',
  description:
    'Prints the open heads of every named branch, or of the branches that the given revisions are on. Exits with 1 if there is none.',
  example: 'shoal heads .',
  flags: {
    rev: { short: 'r', value: 'REV', help: 'take only descendants of this revision' },
    topo: { short: 't', help: 'take the changesets with no child, whatever their branch' },
    closed: { short: 'c', help: 'take closed heads too' },
    ...TEMPLATE_FLAG,
    ...STYLE_FLAG,
    ...secondary({ active: { short: 'a', help: 'take only heads with no child on any branch' } }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const from = args.value('rev');
    const start = from === undefined ? undefined : await selectRevision(repo, from, context);
    let heads = listHeads(repo, { topological: args.has('topo'), closed: args.has('closed'), start });
    if (args.has('active') && args.operands.length > 0) {
      const childless = listHeads(repo, { topological: true, closed: true, start });
      heads = heads.filter((rev) => childless.includes(rev));
    }
    if (args.operands.length > 0) {
      const branchOf = (rev: Rev) => repo.store.changelog.read(rev).branch;
      const wanted = new Set((await selectRevisions(repo, args.operands, context)).map(branchOf));
      heads = heads.filter((rev) => wanted.has(branchOf(rev)));
      for (const rev of heads) wanted.delete(branchOf(rev));
      const note = from === undefined ? '' : ` (started at ${from})`;
      if (wanted.size > 0) terminal.warn(`no open branch heads found on branches ${[...wanted].join(', ')}${note}`);
    }
    if (heads.length === 0) return 1;
    terminal.page('heads');
    await printChangesets(invocation, repo, heads, { template: args.value('template'), style: args.value('style') });
    return 0;
  },
});
