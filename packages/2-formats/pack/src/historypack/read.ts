import { type FileKey, NODE_SIZE, type Node, nodeBytes, type RepoPath } from '@shoal/core';
import { searchSorted } from '../container/fanout.ts';
import { HISTORYPACK } from '../container/kind.ts';
import { OpenPack } from '../container/open-pack.ts';
import type { OnAcquire } from '../container/pack-file.ts';
import { PATH_LENGTH_SIZE } from '../container/path-field.ts';
import { type ScannedRecord, scanPack } from '../container/scan.ts';
import { HISTORY_INDEX_ENTRY_SIZE, hashPath, NODE_PAIR_SIZE } from './index-entry.ts';
import {
  ENTRY_NODES_SIZE,
  type HistoryEntry,
  type HistorySection,
  readHistoryEntry,
  readSection,
  skipSection,
} from './section.ts';

/** Where a file's section lies in the pack, and its node index in the index. */
export interface SectionSlot {
  readonly offset: number;
  readonly size: number;
  readonly nodeIndexOffset: number;
  readonly nodeIndexSize: number;
}

/** How many entries a section has. */
export function sectionLength({ nodeIndexSize }: SectionSlot): number {
  return nodeIndexSize / NODE_PAIR_SIZE;
}

/** A file revision in the form that indexes use, computed once for a look-up in many packs. */
export interface SearchKey {
  readonly node: Node;
  readonly nodeBytes: Buffer;
  readonly pathHash: Buffer;
}

export function searchKey({ path, node }: FileKey): SearchKey {
  return searchKeyFromHash(hashPath(path), node);
}

/** As `searchKey`, for a loose blob, whose file name gives only the hash of its path. */
export function searchKeyFromHash(pathHash: string, node: Node): SearchKey {
  return { node, nodeBytes: nodeBytes(node), pathHash: Buffer.from(pathHash, 'hex') };
}

export class HistoryPack extends OpenPack {
  /** `stem` is the path of the pack without a suffix. */
  constructor(stem: string, onAcquire?: OnAcquire) {
    super(stem, HISTORYPACK, HISTORY_INDEX_ENTRY_SIZE, onAcquire);
  }

  /** Where the entry for `key` lies in the pack. Reads the index alone. */
  find(key: SearchKey): number | undefined {
    const at = this.index.find(key.pathHash);
    if (at === undefined) return undefined;
    const { nodeIndexOffset, nodeIndexSize } = this.slotAt(at);
    const pairs = nodeIndexOffset + PATH_LENGTH_SIZE + this.indexFile.cursor(nodeIndexOffset, PATH_LENGTH_SIZE).u16();
    const pair = searchSorted(this.indexFile, pairs, nodeIndexSize / NODE_PAIR_SIZE, NODE_PAIR_SIZE, key.nodeBytes);
    return pair === undefined ? undefined : this.indexFile.cursor(pair + NODE_SIZE, NODE_PAIR_SIZE - NODE_SIZE).u64();
  }

  entry(key: SearchKey): HistoryEntry | undefined {
    const offset = this.find(key);
    if (offset === undefined) return undefined;
    const fixedSize = ENTRY_NODES_SIZE + PATH_LENGTH_SIZE;
    const fixed = this.packFile.read(offset, fixedSize);
    const entry = readHistoryEntry(this.packFile.cursor(offset, fixedSize + fixed.readUInt16BE(ENTRY_NODES_SIZE)));
    if (entry.node !== key.node)
      throw this.packFile.corrupt(`the entry at ${offset} is not the indexed one, ${key.node}`);
    return entry;
  }

  findSection(pathHash: Buffer): SectionSlot | undefined {
    const at = this.index.find(pathHash);
    return at === undefined ? undefined : this.slotAt(at);
  }

  readSection({ offset, size }: SectionSlot): HistorySection {
    const cursor = this.packFile.cursor(offset, size);
    const section = readSection(cursor);
    if (cursor.remaining > 0) throw cursor.corrupt('the section ends before its indexed size');
    return section;
  }

  /** Every slot of the index, sorted by the hash of its path. */
  *slots(): Generator<SectionSlot> {
    for (const at of this.index.entries()) yield this.slotAt(at);
  }

  /** The sections in the order of the pack. */
  scan(): Generator<ScannedRecord<HistorySection>> {
    return scanPack(this.packFile, { read: readSection });
  }

  /** As `scan`, but it decodes only the path of each section. */
  scanPaths(): Generator<ScannedRecord<RepoPath>> {
    return scanPack(this.packFile, { read: (cursor) => skipSection(cursor) });
  }

  /** A section's bytes, as `HistoryPackWriter.addEncoded` takes them. */
  encodedSection({ offset, size }: Pick<SectionSlot, 'offset' | 'size'>): Buffer {
    return this.packFile.read(offset, size);
  }

  private slotAt(at: number): SectionSlot {
    const cursor = this.indexFile.cursor(at + NODE_SIZE, HISTORY_INDEX_ENTRY_SIZE - NODE_SIZE);
    const slot = {
      offset: cursor.u64(),
      size: cursor.u64(),
      nodeIndexOffset: cursor.u32(),
      nodeIndexSize: cursor.u32(),
    };
    if (slot.nodeIndexSize % NODE_PAIR_SIZE !== 0) throw cursor.corrupt('bad node index size');
    if (slot.offset + slot.size > this.size)
      throw this.packFile.corrupt(`it ends before its section at ${slot.offset}`);
    return slot;
  }
}
