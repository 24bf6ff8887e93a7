import { fileKeyId, NULL_REV, type Rev, toRev } from '@shoal/core';
import type { FileVersion, RevsetRepo } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { ancestors } from './graph.ts';

/** Walks down the histories of files, as seen from the changesets `starts`. It goes only where `visit` sends it. */
export class FileWalk {
  /** With one start, its ancestors serve every step. With several, a link may belong to another start's history. */
  private readonly below: RevSet | undefined;
  private readonly waiting = new Map<Rev, FileVersion[]>();
  private readonly visited = new Set<string>();
  private highest = NULL_REV;

  constructor(
    private readonly repo: RevsetRepo,
    starts: RevSet,
  ) {
    this.below = starts.first() === starts.last() ? ancestors(repo, starts) : undefined;
  }

  /** `version` is in the changeset `from`, or is a parent of one that is. */
  visit(version: FileVersion, from: Rev): void {
    const rev = this.introduction(version, from);
    const id = `${rev}:${fileKeyId(version)}`;
    if (rev === undefined || this.visited.has(id)) return;
    this.visited.add(id);
    if (!this.waiting.get(rev)?.push(version)) this.waiting.set(rev, [version]);
    if (rev > this.highest) this.highest = rev;
  }

  /** Each changeset with the versions that it brought, newest first. */
  *[Symbol.iterator](): Generator<readonly [Rev, readonly FileVersion[]]> {
    for (let rev = this.highest; this.waiting.size > 0 && rev > NULL_REV; rev = toRev(rev - 1)) {
      const versions = this.waiting.get(rev);
      if (versions) yield [rev, versions];
      this.waiting.delete(rev);
    }
  }

  /** The same change may have been made on two branches, and the history names only one of them. */
  private introduction(version: FileVersion, from: Rev): Rev | undefined {
    const { repo } = this;
    const link = version.link();
    const earlier = () => ancestors(repo, RevSet.of([from]));
    if (link !== undefined && link <= from && (this.below ?? earlier()).has(link)) return link;
    const brings = (rev: Rev) =>
      repo.changeset(rev).files.includes(version.path) &&
      repo.files.manifest(rev).get(version.path)?.node === version.node;
    return earlier().filter(brings).last() ?? link;
  }
}

/** `version` and all that it descends from. */
export function withAncestors(version: FileVersion): Set<FileVersion> {
  const versions = new Set([version]);
  for (const { parents } of versions) for (const parent of parents) versions.add(parent);
  return versions;
}
