import { TEMPLATE_FLAG } from '@shoal/arguments';
import { openLog, printListing } from '@shoal/format';
import { displayNode, listTags } from '@shoal/inspect';
import { defineCommand, openRepo } from '@shoal/invocation';
import { columnWidth } from '@shoal/query';

const NAME_WIDTH = 30;
const REV_WIDTH = 5;

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    'Lists the tags, newest first. With --verbose it marks the local ones, and with --quiet it prints only names.',
  example: "shoal tags -T '{tag} {date|shortdate}\\n'",
  flags: TEMPLATE_FLAG,
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal } = invocation;
    const repo = openRepo(invocation);
    terminal.page('tags');
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows: await listTags(openLog(invocation, repo, args.value('template'))),
      plain({ name, rev, node, isLocal }) {
        const label = isLocal ? 'tags.local' : 'tags.normal';
        const gap = ' '.repeat(Math.max(NAME_WIDTH - columnWidth(name), 0));
        terminal.write(name, label);
        if (!terminal.quiet)
          terminal.write(`${gap} ${String(rev).padStart(REV_WIDTH)}:${displayNode(node, terminal.debug)}`, label);
        if (terminal.verbose && isLocal) terminal.write(' local', label);
        terminal.write('\n');
      },
      describe: ({ name, rev, node, isLocal }) => ({
        rev,
        fields: { tag: name, rev, node, type: isLocal ? 'local' : '' },
      }),
    });
    return 0;
  },
});
