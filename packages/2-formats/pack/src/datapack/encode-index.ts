import { copyShort, NODE_SIZE, type Node, NULL_NODE, writeU64 } from '@shoal/core';
import { encodeFanout, sortedOrder } from '../container/fanout.ts';
import { BASE_ELSEWHERE, DATA_INDEX_ENTRY_SIZE, FULL_TEXT } from './index-entry.ts';

export interface IndexedEntry {
  readonly base: Node;
  readonly offset: number;
  readonly size: number;
}

/** The pieces of the `.dataidx` for a pack with these entries. */
export function encodeDataIndex(entries: ReadonlyMap<Node, IndexedEntry>, large?: boolean): Buffer[] {
  const placed = [...entries.values()];
  const nodes = Buffer.from([...entries.keys()].join(''), 'hex');
  const order = sortedOrder(nodes, NODE_SIZE);
  const bytes = Buffer.allocUnsafe(placed.length * DATA_INDEX_ENTRY_SIZE);
  const indexOffsets = new Map<IndexedEntry | undefined, number>();
  if (placed.some(({ base }) => base !== NULL_NODE))
    for (const [rank, position] of order.entries()) indexOffsets.set(placed[position], rank * DATA_INDEX_ENTRY_SIZE);
  let at = 0;
  for (const position of order) {
    const { base = NULL_NODE, offset = 0, size = 0 } = placed[position] ?? {};
    const baseOffset = base === NULL_NODE ? FULL_TEXT : (indexOffsets.get(entries.get(base)) ?? BASE_ELSEWHERE);
    at = bytes.writeInt32BE(baseOffset, copyShort(nodes, position * NODE_SIZE, NODE_SIZE, bytes, at));
    at = writeU64(bytes, writeU64(bytes, at, offset), size);
  }
  return [encodeFanout(bytes, DATA_INDEX_ENTRY_SIZE, large), bytes];
}
