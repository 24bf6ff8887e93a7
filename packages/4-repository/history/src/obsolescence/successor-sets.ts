import type { Node } from '@shoal/core';
import type { Marker } from './format.ts';
import type { MarkerSet } from './marker-set.ts';

/** Changesets that together replace another, and the markers that lead to them. */
export interface SuccessorSet {
  readonly nodes: readonly Node[];
  readonly markers: ReadonlySet<Marker>;
}

/**
 * Finds what changesets have become. One that was not rewritten has itself as its only set, a pruned one has no set, and
 * one that has diverged has several.
 */
export class SuccessorSets {
  private readonly known = new Map<Node, SuccessorSet[]>();

  /** The `closest` successors are the first that exist on each way, and the `latest` are those that have no marker. */
  constructor(
    private readonly markers: MarkerSet,
    private readonly exists: (node: Node) => boolean,
    private readonly reach: 'closest' | 'latest',
  ) {}

  of(start: Node): SuccessorSet[] {
    const { known, markers } = this;
    // Chains can be far longer than the call stack, so the walk has a stack of its own.
    const [path, onPath] = [[start], new Set([start])];
    const setsOf = (node: Node): SuccessorSet[] | undefined => {
      const isEnd =
        markers.from(node).length === 0 || (this.reach === 'closest' && node !== start && this.exists(node));
      if (isEnd) return this.exists(node) ? [{ nodes: [node], markers: new Set() }] : [];
      return known.get(node);
    };
    for (let node = path.at(-1); node !== undefined && !setsOf(start); node = path.at(-1)) {
      const own = markers.from(node).toSorted((a, b) => (a.successors.join() < b.successors.join() ? -1 : 1));
      const next = own.flatMap(({ successors }) => successors).find((other) => !onPath.has(other) && !setsOf(other));
      if (next !== undefined) {
        path.push(next);
        onPath.add(next);
        continue;
      }
      known.set(node, withoutSubsets(own.flatMap((marker) => this.follow(marker, (other) => setsOf(other) ?? []))));
      path.pop();
      onPath.delete(node);
    }
    return setsOf(start) ?? [];
  }

  /** Every way to choose one set for each successor of `marker` that has any. */
  private follow(marker: Marker, setsOf: (node: Node) => SuccessorSet[]): SuccessorSet[] {
    // Only the closest sets are shown with their markers, and collecting them costs the square of a chain's length.
    const join = (a: ReadonlySet<Marker>, b: ReadonlySet<Marker>) =>
      this.reach === 'closest' ? new Set([...a, ...b]) : a;
    let choices: SuccessorSet[] = [{ nodes: [], markers: new Set([marker]) }];
    for (const sets of marker.successors.map(setsOf).filter(({ length }) => length > 0))
      choices = choices.flatMap((chosen) =>
        sets.map((set) => ({
          nodes: [...new Set([...chosen.nodes, ...set.nodes])],
          markers: join(chosen.markers, set.markers),
        })),
      );
    return choices.filter(({ nodes }) => nodes.length > 0);
  }
}

/** A set that another contains is merged into that one. The order is hg's. */
function withoutSubsets(sets: readonly SuccessorSet[]): SuccessorSet[] {
  const kept: SuccessorSet[] = [];
  for (const set of sets.toSorted((a, b) => b.nodes.length - a.nodes.length)) {
    const at = kept.findIndex(({ nodes }) => set.nodes.every((node) => nodes.includes(node)));
    const larger = kept[at];
    if (larger) kept[at] = { nodes: larger.nodes, markers: new Set([...larger.markers, ...set.markers]) };
    else kept.push(set);
  }
  return kept.reverse();
}
