import { type Node, type Rev, toRev } from '@shoal/core';
import { DerivedFile, type Repo } from '@shoal/repo';

const HEADS_CACHE = new DerivedFile<(readonly [Rev, Node])[]>('heads', 1);

/**
 * The stored changesets with no child, oldest first, whether or not they are visible. Use `RepoView.heads` instead. The
 * result is cached in `.hg/shoal`, so that only changesets added since the last call are looked at.
 */
export function storedHeads(repo: Repo): Rev[] {
  const { changelog } = repo.store;
  const stored = HEADS_CACHE.read(repo.layout) ?? [];
  // Every changeset is an ancestor of some head, so if all cached heads are still in place, nothing was stripped.
  const isCurrent = stored.every(([rev, node]) => rev < changelog.length && changelog.node(rev) === node);
  const known = isCurrent ? stored.map(([rev]) => rev) : [];
  const firstNew = (known.at(-1) ?? -1) + 1;
  if (firstNew === changelog.length) return known;

  const hasChild = new Uint8Array(changelog.length);
  const added: Rev[] = [];
  for (let rev = changelog.tip; rev >= firstNew; rev = toRev(rev - 1)) {
    if (!hasChild[rev]) added.push(rev);
    for (const parent of changelog.parents(rev)) if (parent >= 0) hasChild[parent] = 1;
  }
  const heads = [...known.filter((rev) => !hasChild[rev]), ...added.reverse()];
  HEADS_CACHE.write(
    repo.layout,
    heads.map((rev) => [rev, changelog.node(rev)]),
  );
  return heads;
}
