import { inflate, LARGEST_TEXT, LONGEST_DELTA_CHAIN, type Node, NULL_NODE, ShoalError, shortNode } from '@shoal/core';
import { applyDeltas } from '@shoal/delta';
import type { DataEntry } from '@shoal/pack';

/** hg may record a size that leaves the copy header out. */
export const HEADER_ALLOWANCE = 64 << 10;

/** Gives the base of a delta, as another entry or as a finished text. */
export type BaseFinder = (delta: DataEntry) => DataEntry | Buffer | undefined;

/** A shorter stretch of a chain is not worth a checkpoint. */
const FEWEST_DELTAS_TO_SKIP = 4;

/**
 * Follows a delta chain down to a full text. The result is not yet verified. `source` names the pack in errors.
 *
 * `onCheckpoint` is given the texts that lie a half, three quarters and so on of the way up. A caller that keeps them can
 * read a whole chain from its far end without starting from the full text each time.
 */
export function rebuildText(
  top: DataEntry,
  findBase: BaseFinder,
  source: string,
  onCheckpoint?: (node: Node, text: Buffer) => void,
): Buffer | undefined {
  const chain = followChain<Buffer>(top, findBase, source);
  if (!chain) return undefined;
  const { bottom, nodes } = chain;
  const deltas = chain.deltas.toReversed();
  let text = Buffer.isBuffer(bottom) ? bottom : inflate(bottom.compressed, source, bottom.size, largestTextOf(bottom));
  while (onCheckpoint && deltas.length >= 2 * FEWEST_DELTAS_TO_SKIP) {
    const half = deltas.length >>> 1;
    text = applyDeltas(text, deltas.splice(half).reverse(), source);
    onCheckpoint(nodes[half] ?? top.node, text);
  }
  return applyDeltas(text, deltas.reverse(), source);
}

export interface DeltaChain<Bottom> {
  /** The full text that the chain starts from. */
  readonly bottom: Bottom;
  /** Inflated, in the order in which they apply. */
  readonly deltas: readonly Buffer[];
  /** The revisions that are deltas, from the top down. */
  readonly nodes: readonly Node[];
}

/** `undefined` if a base is missing. */
export function followChain<Text extends Buffer = never>(
  top: DataEntry,
  findBase: (delta: DataEntry) => DataEntry | NoInfer<Text> | undefined,
  source: string,
): DeltaChain<DataEntry | Text> | undefined {
  const deltas: Buffer[] = [];
  const seen = new Set<Node>();
  let link: DataEntry | Text | undefined = top;
  while (link && !Buffer.isBuffer(link) && link.base !== NULL_NODE) {
    if (seen.has(link.node)) throw new ShoalError('corrupt', `${source}: the deltas of ${shortNode(top.node)} loop`);
    if (seen.add(link.node).size > LONGEST_DELTA_CHAIN)
      throw new ShoalError('corrupt', `${source}: ${shortNode(top.node)} has more than ${LONGEST_DELTA_CHAIN} deltas`);
    deltas.push(inflate(link.compressed, source));
    link = findBase(link);
  }
  return link && { bottom: link, deltas: deltas.reverse(), nodes: [...seen] };
}

/** The most that the entry of a full text may inflate to. */
export function largestTextOf({ size }: DataEntry): number {
  return size === undefined ? LARGEST_TEXT : size && size + HEADER_ALLOWANCE;
}
