import { NULL_REV, type Rev, toRev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { commonAncestorHeads, type Graph } from '@shoal/revlog';

/** The one common ancestor that hg would name: the farthest from a root, and of those the one with the lowest node. */
export function commonAncestor(repo: Repo, a: Rev, b: Rev): Rev {
  const { changelog } = repo.store;
  const candidates = commonAncestorHeads(changelog, a, b);
  const [newest = NULL_REV, second] = candidates;
  if (second === undefined) return newest;
  const depthOf = depthsUpTo(changelog, newest);
  const byNode = (x: Rev, y: Rev) => (changelog.node(x) < changelog.node(y) ? -1 : 1);
  return candidates.sort((x, y) => depthOf(y) - depthOf(x) || byNode(x, y))[0] ?? newest;
}

function depthsUpTo(graph: Graph, last: Rev): (rev: Rev) => number {
  const depths = new Uint32Array(last + 1);
  const depthOf = (rev: Rev) => depths[rev] ?? 0;
  for (let rev = toRev(0); rev <= last; rev++) depths[rev] = 1 + Math.max(...graph.parents(rev).map(depthOf));
  return depthOf;
}
