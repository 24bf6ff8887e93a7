import { fileKeyId, NULL_REV, type Rev, toRev } from '@shoal/core';
import type { FileRevisionNode, RevsetRepo } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { ancestorSet } from './graph.ts';

/**
 * Walks back through the histories of files, as seen from the changesets `starts`. It yields only the file revisions
 * that were passed to `visit`.
 */
export class FileWalk {
  /**
   * The ancestors of the start, if there is only one. With several, a linkrev may be in the history of another start,
   * so each step computes its own.
   */
  private readonly below: RevSet | undefined;
  private readonly waiting = new Map<Rev, FileRevisionNode[]>();
  private readonly visited = new Set<string>();
  private highest = NULL_REV;

  constructor(
    private readonly repo: RevsetRepo,
    starts: RevSet,
  ) {
    this.below = starts.first() === starts.last() ? ancestorSet(repo, starts) : undefined;
  }

  /** Queues a file revision that is in the changeset `from`, or is a parent of one that is. */
  visit(version: FileRevisionNode, from: Rev): void {
    const rev = this.adjustLinkRev(version, from);
    const id = `${rev}:${fileKeyId(version)}`;
    if (rev === undefined || this.visited.has(id)) return;
    this.visited.add(id);
    if (!this.waiting.get(rev)?.push(version)) this.waiting.set(rev, [version]);
    if (rev > this.highest) this.highest = rev;
  }

  /** Each changeset with the file revisions that it introduced, newest first. */
  *[Symbol.iterator](): Generator<readonly [Rev, readonly FileRevisionNode[]]> {
    for (let rev = this.highest; this.waiting.size > 0 && rev > NULL_REV; rev = toRev(rev - 1)) {
      const versions = this.waiting.get(rev);
      if (versions) yield [rev, versions];
      this.waiting.delete(rev);
    }
  }

  /**
   * Adjusts the linkrev to an ancestor of `from`. The same change may have been made on two branches, and the linkrev
   * names only one.
   */
  private adjustLinkRev(version: FileRevisionNode, from: Rev): Rev | undefined {
    const { repo } = this;
    const link = version.linkRev();
    const earlier = () => ancestorSet(repo, RevSet.of([from]));
    if (link !== undefined && link <= from && (this.below ?? earlier()).has(link)) return link;
    const brings = (rev: Rev) =>
      repo.changeset(rev).files.includes(version.path) &&
      repo.files.manifest(rev).get(version.path)?.node === version.node;
    return earlier().filter(brings).last() ?? link;
  }
}

/** `version` and all that it descends from. */
export function withAncestors(version: FileRevisionNode): Set<FileRevisionNode> {
  const versions = new Set([version]);
  for (const { parents } of versions) for (const parent of parents) versions.add(parent);
  return versions;
}
