import { NULL_REV, type Rev } from '@shoal/core';
import type { FileRevision } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, type Graph } from '@shoal/revlog';

/**
 * The ancestor of `head` that introduced each revision of `history`. Several changesets can make the same file
 * revision, and its linkrev names only one of them, which may be on another branch, stripped, or never pulled.
 */
export function introducingRevs(repo: Repo, history: readonly FileRevision[], head: Rev): Map<FileRevision, Rev> {
  const { changelog } = repo.store;
  const isAncestor = ancestorTest(changelog, head);
  const revs = new Map<FileRevision, Rev>();
  const introducingRev = (revision: FileRevision, below: Rev): Rev => {
    const { path, node, link } = revision;
    if (link !== undefined && isAncestor(link)) return link;
    for (const rev of ancestors(changelog, [below])) {
      if (changelog.read(rev).files.includes(path) && repo.manifest(rev).get(path)?.node === node) return rev;
    }
    return link ?? below;
  };
  for (const revision of history.toReversed()) {
    const rev = revs.get(revision) ?? introducingRev(revision, head);
    revs.set(revision, rev);
    for (const parent of revision.parents) if (!revs.has(parent)) revs.set(parent, introducingRev(parent, rev));
  }
  return revs;
}

/** Walks back from `head` only as far as the oldest revision asked about. */
function ancestorTest(graph: Graph, head: Rev): (rev: Rev) => boolean {
  const walk = ancestors(graph, [head]);
  const found = new Set<Rev>();
  let reached = Infinity;
  return (rev) => {
    while (reached > rev) {
      const next = walk.next();
      const ancestor = next.done ? NULL_REV : next.value;
      found.add(ancestor);
      reached = ancestor;
    }
    return found.has(rev);
  };
}
