import { type Node, NULL_NODE, NULL_REV, type Rev, toRev } from '@shoal/core';
import type { RevlogPrefixes } from '@shoal/revlog';

export type ChangesetGraph = Pick<RevlogPrefixes, 'length' | 'node' | 'find' | 'parents'>;

/** The changesets that pass `keeps`, numbered anew in the same order. They must include their own ancestors. */
export function subgraph(graph: ChangesetGraph, keeps: (rev: Rev) => boolean): ChangesetGraph {
  const [outer, inner] = [new Int32Array(graph.length), new Int32Array(graph.length).fill(NULL_REV)];
  let length = 0;
  for (let rev = toRev(0); rev < graph.length; rev++) {
    if (!keeps(rev)) continue;
    outer[length] = rev;
    inner[rev] = length++;
  }
  if (length === graph.length) return graph;
  const [toOuter, toInner] = [(rev: Rev) => toRev(outer[rev] ?? NULL_REV), (rev: Rev) => toRev(inner[rev] ?? NULL_REV)];
  return {
    length,
    node: (rev) => graph.node(toOuter(rev)),
    find(node: Node) {
      const rev = toInner(graph.find(node) ?? NULL_REV);
      return rev === NULL_REV && node !== NULL_NODE ? undefined : rev;
    },
    parents(rev) {
      const [p1, p2] = graph.parents(toOuter(rev));
      return [toInner(p1), toInner(p2)];
    },
  };
}
