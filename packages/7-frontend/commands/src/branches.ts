import { TEMPLATE_FLAG } from '@shoal/arguments';
import { openLog, phaseLabel, printListing } from '@shoal/format';
import { type BranchListing, displayNode, listBranches } from '@shoal/inspect';
import { defineCommand, openRepo } from '@shoal/invocation';
import { columnWidth } from '@shoal/query';
import { selectRevisions } from '@shoal/select';

const NAME_AND_REV_WIDTH = 31;

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    'Lists the open named branches with their newest heads. A branch is inactive if all its heads have children on other branches.',
  example: 'shoal branches --closed',
  flags: {
    active: { short: 'a', help: 'leave out inactive branches' },
    closed: { short: 'c', help: 'list closed branches too' },
    rev: { short: 'r', value: 'REVSET', repeats: true, help: 'list only the branches that these revisions are on' },
    ...TEMPLATE_FLAG,
  },
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const log = openLog(invocation, repo, args.value('template'));
    const revs = args.values('rev').length > 0 ? await selectRevisions(repo, args.values('rev'), context) : undefined;
    const named = revs && new Set(revs.map((rev) => log.changeset(rev).branch));
    const isWanted = ({ name, isActive, isClosed }: BranchListing) =>
      (named?.has(name) ?? true) && (isActive || !args.has('active')) && (!isClosed || args.has('closed'));
    terminal.page('branches');
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows: listBranches(repo)
        .map((row) => ({ ...row, name: log.encoding.toLocal(row.name) }))
        .filter(isWanted),
      plain({ name, tip, isActive, isClosed, isCurrent }) {
        const state = isActive ? 'active' : isClosed ? 'closed' : 'inactive';
        terminal.write(name, `branches.${isCurrent ? 'current' : state}`);
        if (!terminal.quiet) {
          const gap = ' '.repeat(Math.max(NAME_AND_REV_WIDTH - String(tip).length - columnWidth(name), 0));
          terminal.write(
            `${gap} ${tip}:${displayNode(log.node(tip), terminal.debug)}`,
            `log.changeset ${phaseLabel({ log, terminal }, tip)}`,
          );
          if (!isActive) terminal.write(` (${state})`);
        }
        terminal.write('\n');
      },
      describe: ({ name, tip, isActive, isClosed, isCurrent }) => ({
        rev: tip,
        fields: {
          branch: name,
          rev: tip,
          node: log.node(tip),
          active: isActive,
          closed: isClosed,
          current: isCurrent,
        },
      }),
    });
    return 0;
  },
});
