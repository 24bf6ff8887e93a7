import { type FileKey, NODE_SIZE, nodeBytes, type RepoPath } from '@shoal/core';
import { searchSorted } from '../fanout.ts';
import { HISTORYPACK } from '../kind.ts';
import { OpenPack } from '../open-pack.ts';
import type { OnHold } from '../pack-file.ts';
import { PATH_LENGTH_SIZE, pathFieldSize } from '../path-field.ts';
import { hashPath, INDEX_ENTRY_SIZE, NODE_PAIR_SIZE } from './index-entry.ts';
import { ENTRY_NODES_SIZE, type HistoryEntry, type HistorySection, readHistoryEntry, readSection } from './section.ts';

/** Where a file's section lies in the pack, and its node index in the index. */
export interface SectionSlot {
  readonly offset: number;
  readonly size: number;
  readonly nodeIndexOffset: number;
  readonly nodeIndexSize: number;
}

/** A key with its search forms worked out once, for a look-up in many packs. */
export interface SearchKey extends FileKey {
  readonly nodeBytes: Buffer;
  readonly pathHash: Buffer;
}

export function searchKey({ path, node }: FileKey): SearchKey {
  return { path, node, nodeBytes: nodeBytes(node), pathHash: Buffer.from(hashPath(path), 'hex') };
}

export class HistoryPack extends OpenPack {
  /** `stem` is the path of the pack without a suffix. */
  constructor(stem: string, onHold?: OnHold) {
    super(stem, HISTORYPACK, INDEX_ENTRY_SIZE, onHold);
  }

  /** Where the entry for `key` lies in the pack. Reads the index alone. */
  find(key: SearchKey): number | undefined {
    const at = this.index.find(key.pathHash);
    if (at === undefined) return undefined;
    const { nodeIndexOffset, nodeIndexSize } = this.slotAt(at);
    const pairs = nodeIndexOffset + pathFieldSize(key.path);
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

  findSection(path: RepoPath): SectionSlot | undefined {
    const at = this.index.find(Buffer.from(hashPath(path), 'hex'));
    return at === undefined ? undefined : this.slotAt(at);
  }

  readSection({ offset, size }: SectionSlot): HistorySection {
    const cursor = this.packFile.cursor(offset, size);
    const section = readSection(cursor);
    if (cursor.remaining > 0) throw cursor.corrupt('the section ends before its indexed size');
    return section;
  }

  /** Every slot of the index, by the hash of its path. */
  *slots(): Generator<SectionSlot> {
    for (let i = 0; i < this.index.count; i++) yield this.slotAt(this.index.start + i * INDEX_ENTRY_SIZE);
  }

  private slotAt(at: number): SectionSlot {
    const cursor = this.indexFile.cursor(at + NODE_SIZE, INDEX_ENTRY_SIZE - NODE_SIZE);
    const slot = {
      offset: cursor.u64(),
      size: cursor.u64(),
      nodeIndexOffset: cursor.u32(),
      nodeIndexSize: cursor.u32(),
    };
    if (slot.nodeIndexSize % NODE_PAIR_SIZE !== 0) throw cursor.corrupt('bad node index size');
    return slot;
  }
}
