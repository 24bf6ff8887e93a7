import { Cursor, type Node, NULL_NODE, piecesOf, timedCheckpoint } from '@shoal/core';
import { DATAPACK } from '../container/kind.ts';
import { PackOutput } from '../container/output.ts';
import { encodeDataIndex, type IndexedEntry } from './encode-index.ts';
import { type DataEntry, encodeStreamedEntry, readDataEntry, type StreamedEntry } from './entry.ts';

/** Streams entries to a new datapack in `folder`. Of two entries for one node, the first stays. */
export class DataPackWriter implements Disposable {
  private readonly output: PackOutput;
  private readonly written = new Map<Node, IndexedEntry>();
  private readonly flagged = new Set<Node>();

  /** With `self-contained`, a delta is left out unless its base is already in this pack and has no flags. */
  constructor(
    folder: string,
    private readonly deltas: 'any' | 'self-contained' = 'any',
  ) {
    this.output = new PackOutput(folder, DATAPACK);
  }

  get size(): number {
    return this.output.size;
  }

  get count(): number {
    return this.written.size;
  }

  add(entry: DataEntry | StreamedEntry): void {
    for (const _ of this.append(entry));
  }

  /** As `add`, but lets other work run meanwhile, and leaves little for `finish` to wait for. */
  async addWithPauses(entry: StreamedEntry, signal: AbortSignal): Promise<void> {
    const pause = timedCheckpoint(signal);
    for (const _ of this.append(entry)) await pause();
    await this.output.sync();
  }

  /** Yields after each piece. */
  private *append(entry: DataEntry | StreamedEntry): Generator<void> {
    if (this.skips(entry.node, entry.base)) return;
    const { path, node, base, size, flags } = entry;
    const data = 'compressed' in entry ? (entry.data ?? entry.compressed) : entry.data;
    const offset = this.output.size;
    for (const part of encodeStreamedEntry({ path, node, base, data, size, flags }))
      for (const piece of piecesOf(part)) yield this.output.append(piece);
    this.written.set(node, { base, offset, size: this.output.size - offset });
    if (flags !== 0) this.flagged.add(node);
  }

  /** Adds a run of entries that `encodeDataEntry` made, as a worker hands them over. */
  addEncoded(entries: Buffer): void {
    const cursor = new Cursor(entries, 'new datapack entries');
    // Consecutive entries are appended in one call. Only an entry that is skipped splits the run.
    let unwritten = 0;
    while (cursor.remaining > 0) {
      const start = cursor.offset;
      const { node, base, flags } = readDataEntry(cursor);
      if (this.skips(node, base)) {
        this.output.append(entries.subarray(unwritten, start));
        unwritten = cursor.offset;
      } else {
        this.written.set(node, { base, offset: this.output.size + start - unwritten, size: cursor.offset - start });
        if (flags !== 0) this.flagged.add(node);
      }
    }
    this.output.append(entries.subarray(unwritten));
  }

  /** Returns the pack's path without a suffix, or `undefined` if there was nothing to write. */
  finish(): string | undefined {
    if (this.written.size === 0) return undefined;
    return this.output.finish(encodeDataIndex(this.written));
  }

  [Symbol.dispose](): void {
    this.output[Symbol.dispose]();
  }

  /** Whether an entry with this base could be read from this pack alone. */
  hasBase(base: Node): boolean {
    return base === NULL_NODE || (this.written.has(base) && !this.flagged.has(base));
  }

  private skips(node: Node, base: Node): boolean {
    return this.written.has(node) || (this.deltas === 'self-contained' && !this.hasBase(base));
  }
}
