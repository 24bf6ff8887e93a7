import { NULL_REV, type Rev } from '@shoal/core';

/** A line from a changeset down to a parent, to an ancestor by way of changesets that are not shown, or to nothing shown. */
export interface GraphEdge {
  readonly kind: 'direct' | 'indirect' | 'dangling';
  readonly to: Rev;
}

/** The edges of each changeset in a graph of `shown`. Without that set, every ancestor is shown. */
export function graphEdges(
  parentsOf: (rev: Rev) => readonly Rev[],
  shown?: ReadonlySet<Rev>,
): (rev: Rev) => GraphEdge[] {
  const isShown = (rev: Rev) => shown?.has(rev) ?? rev !== NULL_REV;
  let oldest = Infinity;
  for (const rev of shown ?? []) oldest = Math.min(oldest, rev);
  const nearestShown = (start: Rev): Rev[] => {
    const reached = new Set([start]);
    for (const rev of reached) {
      if (rev > oldest && !isShown(rev)) for (const parent of parentsOf(rev)) reached.add(parent);
    }
    return [...reached].filter(isShown).sort((a, b) => a - b);
  };
  return (rev) => {
    const parents = rev === NULL_REV ? [] : parentsOf(rev);
    const edges = new Map<Rev, GraphEdge['kind']>(
      parents
        .filter(isShown)
        .sort((a, b) => a - b)
        .map((to) => [to, 'direct']),
    );
    for (const hidden of parents.filter((parent) => parent !== NULL_REV && !isShown(parent))) {
      const targets = nearestShown(hidden);
      if (targets.length === 0) edges.set(hidden, 'dangling');
      for (const to of targets) if (!edges.has(to)) edges.set(to, 'indirect');
    }
    return [...edges].map(([to, kind]) => ({ to, kind }));
  };
}
