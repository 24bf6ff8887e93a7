import { PATTERN_FLAGS, STYLE_FLAG, TEMPLATE_FLAG } from '@shoal/arguments';
import { pathToText, type Rev, textFromLatin1 } from '@shoal/core';
import { printListing } from '@shoal/format';
import { defineCommand, type Invocation, openRepo, patternsOf } from '@shoal/invocation';
import { firstLine, type LabeledText, type TemplateSubject } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { type AbsorbPreview, absorb } from '@shoal/stack';

const NODE_WIDTH = 7;
const SIGNS = { deleted: '-', inserted: '+' } as const;

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Moves each uncommitted edit into the draft that last changed those lines, and rewrites the drafts above it. An edit with no ' +
    'one clear place stays uncommitted, and no working file is touched. Exits with 1 if nothing is absorbed.',
  example: 'shoal absorb -a net/retry.c',
  flags: {
    'apply-changes': { short: 'a', help: 'do not show the plan or ask' },
    'print-changes': { short: 'p', help: 'show the plan, even with --apply-changes' },
    interactive: { short: 'i', help: 'choose the hunks to absorb' },
    'edit-lines': { short: 'e', help: 'say in the editor which changesets have which lines' },
    'dry-run': { short: 'n', help: 'show the plan, and change nothing' },
    ...TEMPLATE_FLAG,
    ...STYLE_FLAG,
    ...PATTERN_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const confirms = !args.has('apply-changes') && !args.has('edit-lines');
    const show = (preview: AbsorbPreview) => printPreview(invocation, repo, preview, args.value('template'));
    const options = {
      patterns: patternsOf(args),
      interactive: args.has('interactive'),
      editsLines: args.has('edit-lines'),
      dryRun: args.has('dry-run'),
      confirms,
      show: confirms || args.has('print-changes') ? show : undefined,
    };
    return (await absorb(repo, options, invocation.context)) ? 0 : 1;
  },
});

interface Row {
  readonly pieces: readonly LabeledText[];
  readonly subject: TemplateSubject;
}

async function printPreview(invocation: Invocation, repo: Repo, preview: AbsorbPreview, template: string | undefined) {
  await printListing(invocation, repo, {
    template,
    rows: rowsOf(repo, preview),
    plain({ pieces }) {
      for (const { text, label } of pieces) invocation.terminal.write(text, label);
    },
    describe: ({ subject }) => subject,
  });
}

function* rowsOf({ store: { changelog } }: Repo, { files, revs }: AbsorbPreview): Generator<Row> {
  const nodeOf = (rev: Rev | undefined) => (rev === undefined ? '' : changelog.node(rev));
  const column = (node: string) => ({ text: `${node.slice(0, NODE_WIDTH).padEnd(NODE_WIDTH)} `, label: 'absorb.node' });
  for (const file of files) {
    const path = pathToText(file.path);
    const title = [{ text: 'showing changes for ' }, { text: `${path}\n`, label: 'absorb.path' }];
    yield { pieces: title, subject: { fields: { linetype: 'path', path } } };
    for (const { start, newStart, ...lines } of file.hunks) {
      const hunk = `@@ -${start},${lines.deleted.length} +${newStart},${lines.inserted.length} @@`;
      const heading = { text: `${' '.repeat(NODE_WIDTH)} ${hunk}\n`, label: 'diff.hunk' };
      yield { pieces: [heading], subject: { fields: { linetype: 'hunk', hunk, path } } };
      for (const linetype of ['deleted', 'inserted'] as const) {
        for (const { text, into } of lines[linetype]) {
          const [node, diffchar, line] = [nodeOf(into?.rev), SIGNS[linetype], textFromLatin1(text)];
          yield {
            pieces: [column(node), { text: `${diffchar}${line}\n`, label: `diff.${linetype}` }],
            subject: { ...into, fields: { linetype, node, diffchar, [linetype]: line, path } },
          };
        }
      }
    }
  }
  const count = revs.length;
  yield { pieces: [{ text: `\n${count} changesets affected\n` }], subject: { fields: { linetype: 'summary', count } } };
  for (const rev of revs) {
    const [node, descfirstline] = [nodeOf(rev), firstLine(changelog.read(rev).description)];
    yield {
      pieces: [column(node), { text: `${descfirstline}\n`, label: 'absorb.description' }],
      subject: { rev, fields: { linetype: 'changeset', node, descfirstline } },
    };
  }
}
