import { Cursor, type Node, NULL_NODE, writeNode, writeU64 } from '@shoal/core';
import { encodeFanout } from '../fanout.ts';
import { DATAPACK } from '../kind.ts';
import { PackOutput } from '../output.ts';
import { type DataEntry, encodeDataEntry, readDataEntry } from './entry.ts';
import { BASE_ELSEWHERE, FULL_TEXT, INDEX_ENTRY_SIZE } from './index-entry.ts';

interface Written {
  readonly base: Node;
  readonly offset: number;
  readonly size: number;
  indexOffset: number;
}

/** Streams entries to a new datapack in `folder`. Of two entries for one node, the first stays. */
export class DataPackWriter implements Disposable {
  private readonly output: PackOutput;
  private readonly written = new Map<Node, Written>();

  constructor(folder: string) {
    this.output = new PackOutput(folder, DATAPACK);
  }

  get size(): number {
    return this.output.size;
  }

  get count(): number {
    return this.written.size;
  }

  add(entry: DataEntry): void {
    this.append(entry, encodeDataEntry(entry));
  }

  /** Adds a run of entries that `encodeDataEntry` made, as a worker hands them over. */
  addEncoded(entries: Buffer): void {
    const cursor = new Cursor(entries, 'new datapack entries');
    while (cursor.remaining > 0) {
      const start = cursor.offset;
      this.append(readDataEntry(cursor), entries.subarray(start, cursor.offset));
    }
  }

  /** Returns the pack's path without a suffix, or `undefined` if there was nothing to write. */
  finish(): string | undefined {
    if (this.written.size === 0) return undefined;
    const nodes = [...this.written.keys()].sort();
    return this.output.finish([encodeFanout(nodes, INDEX_ENTRY_SIZE), this.encodeIndexEntries(nodes)]);
  }

  [Symbol.dispose](): void {
    this.output[Symbol.dispose]();
  }

  private append({ node, base }: DataEntry, encoded: Buffer): void {
    if (this.written.has(node)) return;
    const offset = this.output.size;
    this.output.append(encoded);
    this.written.set(node, { base, offset, size: encoded.length, indexOffset: 0 });
  }

  private encodeIndexEntries(nodes: readonly Node[]): Buffer {
    nodes.forEach((node, position) => {
      const entry = this.written.get(node);
      if (entry) entry.indexOffset = position * INDEX_ENTRY_SIZE;
    });
    const bytes = Buffer.allocUnsafe(nodes.length * INDEX_ENTRY_SIZE);
    for (const [node, { base, offset, size, indexOffset }] of this.written) {
      const baseOffset = base === NULL_NODE ? FULL_TEXT : (this.written.get(base)?.indexOffset ?? BASE_ELSEWHERE);
      const at = bytes.writeInt32BE(baseOffset, writeNode(bytes, indexOffset, node));
      writeU64(bytes, writeU64(bytes, at, offset), size);
    }
    return bytes;
  }
}
