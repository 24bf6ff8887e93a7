import { hash } from 'node:crypto';
import { inflate, isNode, type Node, NULL_NODE, pathToText, type RepoPath, ShoalError, shortNode } from '@shoal/core';
import { defineCommand, withTypedPath } from '@shoal/invocation';
import { type DataEntry, DataPack } from '@shoal/pack';
import type { Terminal } from '@shoal/terminal';

export const command = defineCommand({
  usage: '[--long] [--node NODE] PACK...',
  description: 'Lists the entries of datapacks, with the sizes of their deltas and full texts.',
  example: 'shoal debugdatapack ~/.cache/shoal/packs/*.datapack',
  flags: {
    long: { help: 'print whole hashes' },
    node: { value: 'NODE', help: "print only this revision's delta chain" },
  },
  operands: [1, Infinity],
  async run({ terminal, cwd }, args) {
    const node = args.value('node');
    for (const stem of args.operands.map((file) => file.replace(/\.data(pack|idx)$/, ''))) {
      terminal.write(`${stem}:\n`);
      await withTypedPath(cwd, stem, (path) => {
        using pack = new DataPack(path);
        if (node === undefined) listEntries(terminal, pack, args.has('long'));
        else listChain(terminal, pack, node);
      });
    }
    return 0;
  },
});

function listEntries(terminal: Terminal, pack: DataPack, long: boolean): void {
  const cell = (text: string) => text.padEnd(long ? 42 : 14);
  const name = (node: Node) => cell(long ? node : shortNode(node));
  let file: { path: RepoPath; deltas: number; texts: number } | undefined;
  const endFile = (): void => {
    if (!file) return;
    const { deltas, texts } = file;
    terminal.write('\n');
    if (deltas === 0 || texts === 0) return;
    const saving = `${((100 * Math.abs(texts - deltas)) / texts).toFixed(1)}% ${texts > deltas ? 'smaller' : 'bigger'}`;
    terminal.write(`${cell('Total:')}${cell('')}${String(deltas).padEnd(14)}${String(texts).padEnd(9)} (${saving})\n`);
  };
  for (const { value: entry } of pack.scan()) {
    if (entry.path !== file?.path) {
      endFile();
      file = { path: entry.path, deltas: 0, texts: 0 };
      terminal.write(
        `${pathToText(entry.path) || '(empty name)'}:\n${cell('Node')}${cell('Delta Base')}Delta Length  Blob Size\n`,
      );
    }
    const { length } = inflate(entry.compressed, pack.stem);
    file.deltas += entry.size === undefined ? 0 : length;
    file.texts += entry.size ?? 0;
    terminal.write(`${name(entry.node)}${name(entry.base)}${String(length).padEnd(14)}${entry.size ?? '(missing)'}\n`);
  }
  endFile();
}

function listChain(terminal: Terminal, pack: DataPack, top: string): void {
  const chain = new Map<Node, DataEntry>();
  for (let node = top; isNode(node) && node !== NULL_NODE && !chain.has(node); ) {
    const slot = pack.find(node);
    if (!slot) break;
    const entry = pack.read(slot);
    chain.set(node, entry);
    node = entry.base;
  }
  if (chain.size === 0) throw new ShoalError('not-found', `the pack has no node '${top}'`);
  const row = (cells: readonly string[], last: string | number) =>
    `${cells.map((cell) => cell.padEnd(42)).join('')}${last}\n`;
  let path: RepoPath | undefined;
  for (const entry of chain.values()) {
    if (entry.path !== path) terminal.write(`\n${pathToText(entry.path)}\n`);
    path = entry.path;
    const delta = inflate(entry.compressed, pack.stem);
    terminal.write(row(['Node', 'Delta Base', 'Delta SHA1'], 'Delta Length'));
    terminal.write(row([entry.node, entry.base, hash('sha1', delta, 'hex')], delta.length));
  }
}
