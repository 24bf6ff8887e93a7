import { type Node, nodeBytes } from '@shoal/core';
import { DATAPACK } from '../container/kind.ts';
import { OpenPack } from '../container/open-pack.ts';
import type { OnAcquire } from '../container/pack-file.ts';
import { type PackScanOptions, type ScannedRecord, scanPack } from '../container/scan.ts';
import type { DataEntry } from './entry.ts';
import { BASE_OFFSET_SIZE, DATA_INDEX_ENTRY_SIZE } from './index-entry.ts';
import { DATA_ENTRIES, readEntryAt } from './large-entry.ts';

/** Where an entry lies in its pack. */
export interface DataSlot {
  readonly node: Node;
  readonly offset: number;
  readonly size: number;
}

export class DataPack extends OpenPack {
  /** `stem` is the path of the pack without a suffix. */
  constructor(stem: string, onAcquire?: OnAcquire) {
    super(stem, DATAPACK, DATA_INDEX_ENTRY_SIZE, onAcquire);
  }

  /** `node` may be given as bytes, to save converting it for each of many packs. */
  find(node: Node | Buffer): DataSlot | undefined {
    const at = this.index.find(typeof node === 'string' ? nodeBytes(node) : node);
    return at === undefined ? undefined : this.slotAt(at);
  }

  read({ node, offset, size }: DataSlot): DataEntry {
    const entry = readEntryAt(this.packFile, offset, size);
    if (entry.node !== node)
      throw this.packFile.corrupt(`the entry at offset ${offset} is not the indexed one, ${node}`);
    return entry;
  }

  /** Every slot of the index, sorted by node. */
  *slots(): Generator<DataSlot> {
    for (const at of this.index.entries()) yield this.slotAt(at);
  }

  /** The entries in the order of the pack. */
  scan(range?: PackScanOptions): Generator<ScannedRecord<DataEntry>> {
    return scanPack(this.packFile, DATA_ENTRIES, range);
  }

  private slotAt(at: number): DataSlot {
    const cursor = this.indexFile.cursor(at, DATA_INDEX_ENTRY_SIZE);
    const node = cursor.node();
    cursor.skip(BASE_OFFSET_SIZE);
    const slot = { node, offset: cursor.u64(), size: cursor.u64() };
    if (slot.offset + slot.size > this.size) throw this.packFile.corrupt(`it ends before its entry at ${slot.offset}`);
    return slot;
  }
}
