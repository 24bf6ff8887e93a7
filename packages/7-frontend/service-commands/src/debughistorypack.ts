import { pathToText, shortNode } from '@shoal/core';
import { defineCommand, withTypedPath } from '@shoal/invocation';
import { HistoryPack } from '@shoal/pack';
import type { Terminal } from '@shoal/terminal';

const COLUMN_WIDTH = 14;

export const command = defineCommand({
  usage: 'PACK',
  description: 'Lists the entries of a historypack.',
  example: 'shoal debughistorypack ~/.cache/shoal/packs/4f2a9c1e*.histpack',
  flags: {},
  operands: [1, 1],
  async run({ terminal, cwd }, { operands: [file = ''] }) {
    await withTypedPath(cwd, file.replace(/\.hist(pack|idx)$/, ''), (stem) => listEntries(terminal, stem));
    return 0;
  },
});

function listEntries(terminal: Terminal, stem: string): void {
  using pack = new HistoryPack(stem);
  const row = (cells: readonly string[], last: string) =>
    `${cells.map((cell) => cell.padEnd(COLUMN_WIDTH)).join('')}${last}\n`;
  for (const { value } of pack.scan()) {
    terminal.write(`\n${pathToText(value.path)}\n${row(['Node', 'P1 Node', 'P2 Node', 'Link Node'], 'Copy From')}`);
    for (const { node, p1, p2, linknode, copyFrom } of value.entries) {
      terminal.write(row([node, p1, p2, linknode].map(shortNode), copyFrom ? pathToText(copyFrom) : ''));
    }
  }
}
