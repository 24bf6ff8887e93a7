import { NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';

/** A removed file has no entry. */
type Changes = ReadonlyMap<RepoPath, ManifestEntry | undefined>;

/**
 * Looks files up in drafts from the deltas of their manifests. In a big repository, building and hashing the manifest
 * of each draft would cost more than the rest of a rewrite.
 */
export class DraftEntries {
  private readonly drafts: ReadonlySet<Rev>;
  private readonly known = new Map<Rev, Changes>();

  constructor(
    private readonly repo: Repo,
    drafts: Iterable<Rev>,
  ) {
    this.drafts = new Set([...drafts].filter((rev) => repo.store.changelog.parents(rev)[1] === NULL_REV));
  }

  /** As `repo.manifest(rev).get(path)`, for any changeset. */
  get(rev: Rev, path: RepoPath): ManifestEntry | undefined {
    let at = rev;
    for (; this.drafts.has(at); [at] = this.repo.store.changelog.parents(at))
      if (this.changesIn(at).has(path)) return this.changesIn(at).get(path);
    return this.repo.manifest(at).get(path);
  }

  /** The files that a draft with one parent changes. It may list some more, as they are. */
  changesIn(rev: Rev): Changes {
    const changes = this.known.get(rev) ?? this.read(rev);
    this.known.set(rev, changes);
    return changes;
  }

  private read(rev: Rev): Changes {
    const { changelog, manifests } = this.repo.store;
    const { manifest, files } = changelog.read(rev);
    const added = new Map(manifests.added(manifest).map((entry) => [entry.path, entry]));
    const others = files.filter((path) => !added.has(path));
    return new Map([...added, ...others.map((path) => [path, this.repo.manifest(rev).get(path)] as const)]);
  }
}
