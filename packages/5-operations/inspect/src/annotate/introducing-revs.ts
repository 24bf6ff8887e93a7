import type { Rev } from '@shoal/core';
import type { FileRevision, LinkRevs } from '@shoal/history';
import { ancestors, type Graph } from '@shoal/revlog';

/**
 * The changeset that annotate names for `file`, which `rev` has, and for each of its ancestors. Where several changesets
 * made one file revision, the answer depends on which child leads to it, so this visits them in the order that hg does.
 */
export function introducingRevs(graph: Graph, links: LinkRevs, file: FileRevision, rev: Rev): Map<FileRevision, Rev> {
  const base = links.introducedIn(file, rev);
  const isInHistory = ancestorTest(graph, base);
  const revs = new Map<FileRevision, Rev>();
  const stack: { revision: FileRevision; child?: Rev }[] = [{ revision: file }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { revision, child } = next;
    if (revs.has(revision)) continue;
    const own = child === undefined ? base : links.introducedBefore(revision, child, isInHistory);
    revs.set(revision, own);
    for (const parent of revision.parents) stack.push({ revision: parent, child: own });
  }
  return revs;
}

/** Walks back from `head` only as far as the oldest revision asked about. */
function ancestorTest(graph: Graph, head: Rev): (rev: Rev) => boolean {
  const walk = ancestors(graph, [head]);
  const found = new Uint8Array(head + 1);
  let reached = Infinity;
  return (rev) => {
    while (reached > rev) {
      const next = walk.next();
      reached = next.done ? -Infinity : next.value;
      if (!next.done) found[reached] = 1;
    }
    return found[rev] === 1;
  };
}
