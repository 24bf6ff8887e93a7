import { type Node, NULL_NODE, writeNode, writeU64 } from '@shoal/core';
import { encodeFanout } from '../container/fanout.ts';
import { BASE_ELSEWHERE, DATA_INDEX_ENTRY_SIZE, FULL_TEXT } from './index-entry.ts';

export interface IndexedEntry {
  readonly base: Node;
  readonly offset: number;
  readonly size: number;
}

/** The pieces of the `.dataidx` for a pack with these entries. */
export function encodeDataIndex(entries: ReadonlyMap<Node, IndexedEntry>, large?: boolean): Buffer[] {
  const nodes = [...entries.keys()].sort();
  const bytes = Buffer.allocUnsafe(nodes.length * DATA_INDEX_ENTRY_SIZE);
  let at = 0;
  for (const node of nodes) {
    const { base = NULL_NODE, offset = 0, size = 0 } = entries.get(node) ?? {};
    const baseOffset = entries.has(base) ? positionOf(nodes, base) * DATA_INDEX_ENTRY_SIZE : BASE_ELSEWHERE;
    at = bytes.writeInt32BE(base === NULL_NODE ? FULL_TEXT : baseOffset, writeNode(bytes, at, node));
    at = writeU64(bytes, writeU64(bytes, at, offset), size);
  }
  return [encodeFanout(nodes, DATA_INDEX_ENTRY_SIZE, large), bytes];
}

function positionOf(sorted: readonly Node[], node: Node): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] ?? node) < node) low = middle + 1;
    else high = middle;
  }
  return low;
}
