import { Cursor, type Node, nodeAt, type RepoPath, writeNode, writeU64 } from '@shoal/core';
import { encodeFanout } from '../container/fanout.ts';
import { pathFieldSize, writePathField } from '../container/path-field.ts';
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
  const files = sections
    .map((placed) => ({ placed, hash: hashPath(placed.path) }))
    .sort((a, b) => (a.hash < b.hash ? -1 : 1));
  const hashes = files.map(({ hash }) => hash);
  const fanout = encodeFanout(hashes, HISTORY_INDEX_ENTRY_SIZE, large);
  const entriesSize = files.length * HISTORY_INDEX_ENTRY_SIZE;
  const nodeCount = sections.reduce((sum, placed) => sum + countOf(placed), 0);
  const pathsSize = sections.reduce((sum, { path }) => sum + pathFieldSize(path), 0);
  const bytes = Buffer.allocUnsafe(entriesSize + NODE_COUNT_SIZE + pathsSize + nodeCount * NODE_PAIR_SIZE);
  let at = 0;
  let nodeIndexAt = writeU64(bytes, entriesSize, nodeCount);
  for (const { placed, hash } of files) {
    at += bytes.write(hash, at, 'hex');
    at = writeU64(bytes, writeU64(bytes, at, placed.offset), placed.section.length);
    at = bytes.writeUInt32BE(countOf(placed) * NODE_PAIR_SIZE, bytes.writeUInt32BE(fanout.length + nodeIndexAt, at));
    nodeIndexAt = writeNodeIndex(bytes, nodeIndexAt, placed);
  }
  return [fanout, bytes];
}

function countOf({ path, section }: PlacedSection): number {
  return section.readUInt32BE(pathFieldSize(path));
}

function writeNodeIndex(bytes: Buffer, start: number, { path, offset, section }: PlacedSection): number {
  const pairs: [node: Node, offset: number][] = [];
  skipSection(new Cursor(section, 'history section'), (entry) => pairs.push([nodeAt(section, entry), offset + entry]));
  let at = writePathField(bytes, start, path);
  for (const [node, entry] of pairs.sort(([a], [b]) => (a < b ? -1 : 1))) {
    at = writeU64(bytes, writeNode(bytes, at, node), entry);
  }
  return at;
}
