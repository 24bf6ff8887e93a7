/** Walks along markers. They may form cycles, and name changesets that the repository lacks. */
import type { Node } from '@shoal/core';
import type { Marker } from './format.ts';
import type { MarkerSet } from './marker-set.ts';

/** `nodes`, and all that they became. */
export function allSuccessors(markers: MarkerSet, nodes: Iterable<Node>): Set<Node> {
  const found = new Set(nodes);
  for (const node of found)
    for (const { successors } of markers.from(node)) for (const next of successors) found.add(next);
  return found;
}

/** `nodes`, and all that they came from, but not through markers that have one of `skippedFlags`. */
export function allPredecessors(markers: MarkerSet, nodes: Iterable<Node>, skippedFlags = 0): Set<Node> {
  const found = new Set(nodes);
  for (const node of found)
    for (const { predecessor, flags } of markers.to(node)) if (!(flags & skippedFlags)) found.add(predecessor);
  return found;
}

/** On each way back from `node`, the first predecessor that `exists`. */
export function closestPredecessors(markers: MarkerSet, node: Node, exists: (node: Node) => boolean): Node[] {
  const reached = new Set([node]);
  const isEnd = (other: Node) => other !== node && exists(other);
  for (const other of reached)
    if (!isEnd(other)) for (const { predecessor } of markers.to(other)) reached.add(predecessor);
  return [...reached].filter(isEnd);
}

/** The markers that travel with `nodes`: those that lead to them, that prune them, and that prune their children. */
export function relevantMarkers(markers: MarkerSet, nodes: Iterable<Node>): Set<Marker> {
  const [reached, found] = [new Set(nodes), new Set<Marker>()];
  for (const node of reached) {
    const prunes = markers.from(node).filter(({ successors }) => successors.length === 0);
    for (const marker of [...markers.to(node), ...markers.prunedChildrenOf(node), ...prunes]) {
      found.add(marker);
      reached.add(marker.predecessor);
    }
  }
  return found;
}

/** The markers that concern only `nodes` and changesets that do not `exist`, so that they can leave with `nodes`. */
export function exclusiveMarkers(
  markers: MarkerSet,
  nodes: Iterable<Node>,
  exists: (node: Node) => boolean,
): Set<Marker> {
  const [leaving, found] = [new Set(nodes), new Set<Marker>()];
  for (const node of leaving) {
    const prunes = markers.from(node).filter(({ successors }) => successors.length === 0);
    for (const marker of [...markers.to(node), ...prunes]) {
      found.add(marker);
      const { predecessor } = marker;
      const isSpent = markers.from(predecessor).every((other) => found.has(other) || other.successors.length === 0);
      if (!exists(predecessor) && isSpent) leaving.add(predecessor);
    }
  }
  return found;
}
