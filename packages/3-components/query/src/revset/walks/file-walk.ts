import { NULL_REV, type Rev, toRev } from '@shoal/core';
import type { FileLinks, FileRevisionNode } from '../model/repo.ts';

/**
 * Walks back through the histories of files. It yields only the file revisions that it was told to visit. One that was
 * made on two lines comes once for each line that leads to it.
 */
export class FileWalk {
  private readonly waiting = new Map<Rev, Set<FileRevisionNode>>();
  private highest = NULL_REV;

  constructor(private readonly links: FileLinks) {}

  /** Queues a file revision that the changeset `rev` has. */
  start(version: FileRevisionNode, rev: Rev): void {
    this.queue(version, this.links.introducedIn(version, rev));
  }

  /** Queues a parent of a file revision that the walk has just yielded with `child`. */
  visitParent(version: FileRevisionNode, child: Rev): void {
    this.queue(version, this.links.introducedBefore(version, child));
  }

  /** Each changeset with the file revisions that it introduced, newest first. */
  *[Symbol.iterator](): Generator<readonly [Rev, ReadonlySet<FileRevisionNode>]> {
    for (let rev = this.highest; this.waiting.size > 0 && rev > NULL_REV; rev = toRev(rev - 1)) {
      const versions = this.waiting.get(rev);
      if (!versions) continue;
      yield [rev, versions];
      this.waiting.delete(rev);
    }
  }

  /** As the iterator, but it visits all ancestors, or those along first parents. */
  *ancestors(firstParentOnly = false): Generator<readonly [Rev, ReadonlySet<FileRevisionNode>]> {
    for (const [rev, versions] of this) {
      for (const { parents } of versions)
        for (const parent of firstParentOnly ? parents.slice(0, 1) : parents) this.visitParent(parent, rev);
      yield [rev, versions];
    }
  }

  private queue(version: FileRevisionNode, rev: Rev): void {
    this.waiting.set(rev, (this.waiting.get(rev) ?? new Set()).add(version));
    if (rev > this.highest) this.highest = rev;
  }
}

/** `version` and all that it descends from. */
export function withAncestors(version: FileRevisionNode): Set<FileRevisionNode> {
  const versions = new Set([version]);
  for (const { parents } of versions) for (const parent of parents) versions.add(parent);
  return versions;
}
