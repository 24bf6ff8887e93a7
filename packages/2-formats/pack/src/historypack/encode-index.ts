import { Cursor, copyShort, NODE_SIZE, type RepoPath, writeU64 } from '@shoal/core';
import { encodeFanout, fanoutSize, sortedOrder } from '../container/fanout.ts';
import { pathFieldSize } from '../container/path-field.ts';
import { HISTORY_INDEX_ENTRY_SIZE, hashPath, NODE_COUNT_SIZE, NODE_PAIR_SIZE } from './index-entry.ts';
import { skipSection } from './section.ts';

/** An encoded section, and where it lies in its pack. */
export interface PlacedSection {
  readonly path: RepoPath;
  readonly offset: number;
  readonly section: Buffer;
}

/** The pieces of the `.histidx` for a pack with these sections. */
export function encodeHistoryIndex(sections: readonly PlacedSection[], large?: boolean): Buffer[] {
  const hashes = Buffer.from(sections.map(({ path }) => hashPath(path)).join(''), 'hex');
  const start = fanoutSize(sections.length, large);
  const entriesSize = sections.length * HISTORY_INDEX_ENTRY_SIZE;
  const nodeCount = sections.reduce((sum, placed) => sum + countOf(placed), 0);
  const pathsSize = sections.reduce((sum, { path }) => sum + pathFieldSize(path), 0);
  const bytes = Buffer.allocUnsafe(entriesSize + NODE_COUNT_SIZE + pathsSize + nodeCount * NODE_PAIR_SIZE);
  let at = 0;
  let nodeIndexAt = writeU64(bytes, entriesSize, nodeCount);
  for (const position of sortedOrder(hashes, NODE_SIZE)) {
    const placed = sections[position];
    if (!placed) continue;
    at = copyShort(hashes, position * NODE_SIZE, NODE_SIZE, bytes, at);
    at = writeU64(bytes, writeU64(bytes, at, placed.offset), placed.section.length);
    at = bytes.writeUInt32BE(countOf(placed) * NODE_PAIR_SIZE, bytes.writeUInt32BE(start + nodeIndexAt, at));
    nodeIndexAt = writeNodeIndex(bytes, nodeIndexAt, placed);
  }
  return [encodeFanout(bytes.subarray(0, entriesSize), HISTORY_INDEX_ENTRY_SIZE, large), bytes];
}

function countOf({ path, section }: PlacedSection): number {
  return section.readUInt32BE(pathFieldSize(path));
}

function writeNodeIndex(bytes: Buffer, start: number, { path, offset, section }: PlacedSection): number {
  const entries: number[] = [];
  skipSection(new Cursor(section, 'history section'), (entry) => entries.push(entry));
  entries.sort(
    (a, b) =>
      section.readUInt32BE(a) - section.readUInt32BE(b) || section.compare(section, b, b + NODE_SIZE, a, a + NODE_SIZE),
  );
  let at = copyShort(section, 0, pathFieldSize(path), bytes, start);
  for (const entry of entries) at = writeU64(bytes, copyShort(section, entry, NODE_SIZE, bytes, at), offset + entry);
  return at;
}
