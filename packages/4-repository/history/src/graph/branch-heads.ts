import { type Node, NULL_REV, type Rev, toRev } from '@shoal/core';
import { DerivedFile, type Repo } from '@shoal/repo';
import { ancestors, type Changelog } from '@shoal/revlog';
import { storedHeads } from './heads.ts';

interface CachedBranchHeads {
  readonly changesets: number;
  readonly heads: readonly (readonly [branch: string, rev: Rev, node: Node])[];
}

const BRANCH_HEADS_CACHE = new DerivedFile<CachedBranchHeads>('branch-heads', 1);

/**
 * The heads of every named branch, closed ones too, oldest first, whether or not they are visible. Use
 * `RepoView.branchHeads` instead. The result is cached in `.hg/shoal`, so that only new changesets are read.
 */
export function storedBranchHeads(repo: Repo): Map<string, Rev[]> {
  const { changelog } = repo.store;
  const stored = BRANCH_HEADS_CACHE.read(repo.layout);
  // Every changeset is an ancestor of some head, so if all cached heads are still in place, nothing was stripped.
  const isCurrent = stored?.heads.every(([, rev, node]) => rev < changelog.length && changelog.node(rev) === node);
  const known = stored && isCurrent ? stored : { changesets: 0, heads: [] };

  const candidates = new Map<string, Set<Rev>>();
  const candidatesOf = (branch: string) => candidates.get(branch) ?? new Set<Rev>();
  for (const [branch, rev] of known.heads) candidates.set(branch, candidatesOf(branch).add(rev));
  const grown = new Set<Set<Rev>>();
  for (let rev = toRev(known.changesets); rev < changelog.length; rev++) {
    const { branch } = changelog.read(rev);
    const revs = candidatesOf(branch).add(rev);
    for (const parent of changelog.parents(rev)) revs.delete(parent);
    candidates.set(branch, revs);
    grown.add(revs);
  }
  for (const revs of grown) dropAncestors(changelog, revs);

  if (grown.size > 0) writeCache(repo, changelog.length, candidates);
  return new Map([...candidates].map(([branch, revs]) => [branch, [...revs]]));
}

/**
 * Call this before stripping the changesets from `first` on. It rewinds the cache, so that it need not be rebuilt from
 * the first changeset.
 */
export function forgetBranchHeadsFrom(repo: Repo, first: Rev): void {
  const { changelog } = repo.store;
  const candidates = new Map([...storedBranchHeads(repo)].map(([branch, revs]) => [branch, new Set(revs)]));
  for (let rev = first; rev < changelog.length; rev++) {
    const { branch } = changelog.read(rev);
    const parents = changelog.parents(rev).filter((parent) => parent !== NULL_REV);
    // With a parent on another branch, any ancestor may become a head again. The cache is left to be rebuilt.
    if (parents.some((parent) => changelog.read(parent).branch !== branch)) return;
    for (const parent of parents) candidates.get(branch)?.add(parent);
  }
  for (const [branch, revs] of candidates) {
    const kept = new Set([...revs].filter((rev) => rev < first).sort((a, b) => a - b));
    dropAncestors(changelog, kept);
    candidates.set(branch, kept);
  }
  writeCache(repo, first, candidates);
}

/**
 * Takes a server's branch heads as this repository's own, which saves reading every changeset. They are ignored unless
 * both have the same changesets.
 */
export function adoptBranchHeads(repo: Repo, remote: ReadonlyMap<string, readonly Node[]>): void {
  const { changelog } = repo.store;
  const nodes = new Set([...remote.values()].flat());
  const isSame =
    [...nodes].every((node) => changelog.has(node)) && storedHeads(repo).every((rev) => nodes.has(changelog.node(rev)));
  if (!isSame) return;
  const revsOf = (heads: readonly Node[]) => new Set(heads.map((node) => changelog.rev(node)).sort((a, b) => a - b));
  const branches = [...remote].map(([branch, heads]) => [branch, revsOf(heads)] as const);
  if (branches.every(([branch, revs]) => [...revs].every((rev) => changelog.read(rev).branch === branch)))
    writeCache(repo, changelog.length, new Map(branches));
}

function writeCache(repo: Repo, changesets: number, branches: ReadonlyMap<string, ReadonlySet<Rev>>): void {
  const heads = [...branches].flatMap(([branch, revs]) =>
    [...revs].map((rev) => [branch, rev, repo.store.changelog.node(rev)] as const),
  );
  BRANCH_HEADS_CACHE.write(repo.layout, { changesets, heads });
}

/**
 * Removes from `revs`, which ascend, each that is an ancestor of another. Checking parents is not enough, because the
 * path between two changesets of a branch may lead through another branch.
 */
export function dropAncestors(changelog: Changelog, revs: Set<Rev>): void {
  const [oldest] = revs;
  if (oldest === undefined || revs.size === 1) return;
  for (const rev of ancestors(
    changelog,
    [...revs].flatMap((head) => changelog.parents(head)),
  )) {
    if (rev < oldest) break;
    revs.delete(rev);
  }
}
