import { NULL_REV, type Rev, toRev } from '@shoal/core';
import type { FileLinks, FileRevisionNode } from '../model/repo.ts';

/**
 * Walks back through the histories of files. A revision that was made on two lines comes once for each line that leads
 * to it.
 */
export class FileWalk {
  private readonly waiting = new Map<Rev, Set<FileRevisionNode>>();
  private highest = NULL_REV;

  constructor(private readonly links: FileLinks) {}

  /** Queues a file revision that the changeset `rev` has. */
  start(version: FileRevisionNode, rev: Rev): void {
    this.queue(version, this.links.introducedIn(version, rev));
  }

  /** Each changeset with the file revisions that it introduced, newest first. */
  *ancestors(firstParentOnly = false): Generator<readonly [Rev, ReadonlySet<FileRevisionNode>]> {
    for (let rev = this.highest; this.waiting.size > 0 && rev > NULL_REV; rev = toRev(rev - 1)) {
      const versions = this.waiting.get(rev);
      if (!versions) continue;
      for (const { parents } of versions) {
        for (const parent of firstParentOnly ? parents.slice(0, 1) : parents)
          this.queue(parent, this.links.introducedBefore(parent, rev));
      }
      yield [rev, versions];
      this.waiting.delete(rev);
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
