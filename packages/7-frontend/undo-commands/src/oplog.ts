import { limitOf } from '@shoal/arguments';
import { printListing } from '@shoal/format';
import { defineCommand, openRepo } from '@shoal/invocation';
import { strftime, Timestamp } from '@shoal/query';
import { listOperations, type Operation } from '@shoal/undo';

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    "Lists this working copy's operation log, newest first: the number, time and command line of each entry. " +
    'All that hg did between two commands is one entry.\n\n' +
    'A template has the keywords id, date, command, kind, reverts, reverted and undoable.',
  example: 'shoal oplog -l 5',
  flags: {
    limit: { short: 'l', value: 'NUM', help: 'stop after this many entries' },
    template: { short: 'T', value: 'TEMPLATE', help: 'print each entry with this template, or as json' },
  },
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const { terminal } = invocation;
    const limit = limitOf(args);
    const rows: Operation[] = [];
    for (const operation of listOperations(repo)) if (rows.push(operation) >= limit) break;
    const width = String(rows[0]?.id).length;
    terminal.page('oplog');
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows,
      plain: (row) => {
        terminal.write(String(row.id).padStart(width), 'log.changeset');
        terminal.write(`  ${strftime(dateOf(row), '%Y-%m-%d %H:%M:%S')}  ${row.command}${noteOf(row)}\n`);
      },
      describe: (row) => ({
        fields: {
          id: row.id,
          date: dateOf(row),
          command: row.command,
          kind: row.kind,
          reverts: row.reverts?.id ?? null,
          reverted: row.isReverted,
          undoable: isUndoable(row),
        },
      }),
    });
    return 0;
  },
});

function dateOf({ timeMs }: Operation): Timestamp {
  return new Timestamp(Math.floor(timeMs / 1000), new Date(timeMs).getTimezoneOffset() * 60);
}

function isUndoable({ obstacle, pushes = [], history, working, reverts }: Operation): boolean {
  return !obstacle && pushes.length === 0 && (history ?? working ?? reverts) !== undefined;
}

function noteOf(row: Operation): string {
  const notes = [
    ...(row.reverts ? [`of ${row.reverts.id}: ${row.reverts.command}`] : []),
    ...(row.isReverted ? [row.kind === 'undo' ? 'redone' : 'undone'] : []),
    ...(isUndoable(row) ? [] : ['cannot be undone']),
  ];
  return notes.map((note) => `  [${note}]`).join('');
}
