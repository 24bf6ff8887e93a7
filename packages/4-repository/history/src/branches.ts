import { join } from 'node:path';
import { encodeText, type Node, NULL_REV, type Rev, toRev, writeAtomically } from '@shoal/core';
import { DerivedFile, type Repo, readLines } from '@shoal/repo';
import { ancestors, type Changelog, DEFAULT_BRANCH } from '@shoal/revlog';

interface KnownHeads {
  readonly changesets: number;
  readonly heads: readonly (readonly [branch: string, rev: Rev, node: Node])[];
}

const KNOWN_HEADS = new DerivedFile<KnownHeads>('branch-heads', 1);

/** The heads of every named branch, closed ones too, oldest first. Only changesets that are new since last time are read. */
export function branchHeads(repo: Repo): Map<string, Rev[]> {
  const { changelog } = repo.store;
  const stored = KNOWN_HEADS.read(repo.layout);
  // Every changeset lies below some head, so while all the heads are in place, nothing was stripped.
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

  if (grown.size > 0) remember(repo, changelog.length, candidates);
  return new Map([...candidates].map(([branch, revs]) => [branch, [...revs]]));
}

/** As `branchHeads`, were it not for `hidden`, which includes its own descendants. */
export function branchHeadsWithout(repo: Repo, hidden: ReadonlySet<Rev>): Map<string, Rev[]> {
  const { changelog } = repo.store;
  const branches = branchHeads(repo);
  for (const [branch, heads] of branches) {
    if (!heads.some((rev) => hidden.has(rev))) continue;
    const isOnBranch = (rev: Rev) => rev !== NULL_REV && changelog.read(rev).branch === branch;
    const parents = [...hidden].filter(isOnBranch).flatMap((rev) => changelog.parents(rev));
    // The head that a hidden one covers may lie anywhere behind another branch.
    const behind = ancestors(
      changelog,
      parents.filter((rev) => !isOnBranch(rev)),
    );
    const candidates = [...heads, ...parents, ...behind].filter((rev) => !hidden.has(rev) && isOnBranch(rev));
    const shown = new Set(candidates.sort((a, b) => a - b));
    dropAncestors(changelog, shown);
    if (shown.size > 0) branches.set(branch, [...shown]);
    else branches.delete(branch);
  }
  return branches;
}

/** Call this before the changesets from `first` on are cut off, to spare `branchHeads` reading all the others again. */
export function forgetBranchHeadsFrom(repo: Repo, first: Rev): void {
  const { changelog } = repo.store;
  const candidates = new Map([...branchHeads(repo)].map(([branch, revs]) => [branch, new Set(revs)]));
  for (let rev = first; rev < changelog.length; rev++) {
    const { branch } = changelog.read(rev);
    const parents = changelog.parents(rev).filter((parent) => parent !== NULL_REV);
    // The head that this one hid may lie anywhere behind another branch.
    if (parents.some((parent) => changelog.read(parent).branch !== branch)) return;
    for (const parent of parents) candidates.get(branch)?.add(parent);
  }
  for (const [branch, revs] of candidates) {
    const kept = new Set([...revs].filter((rev) => rev < first).sort((a, b) => a - b));
    dropAncestors(changelog, kept);
    candidates.set(branch, kept);
  }
  remember(repo, first, candidates);
}

function remember(repo: Repo, changesets: number, branches: ReadonlyMap<string, ReadonlySet<Rev>>): void {
  const heads = [...branches].flatMap(([branch, revs]) =>
    [...revs].map((rev) => [branch, rev, repo.store.changelog.node(rev)] as const),
  );
  KNOWN_HEADS.write(repo.layout, { changesets, heads });
}

/** A branch may go on by way of another one, and then its earlier end is no head. `revs` ascend. */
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

export function openHeads(repo: Repo, heads: readonly Rev[]): Rev[] {
  return heads.filter((rev) => !repo.store.changelog.read(rev).closesBranch);
}

/** What a branch's name stands for: its newest open head, or else its newest. */
export function branchTip(repo: Repo, heads: readonly Rev[] = []): Rev | undefined {
  return openHeads(repo, heads).at(-1) ?? heads.at(-1);
}

/** The branch that the next commit will be on. */
export function workingBranch(repo: Repo): string {
  return readLines(join(repo.layout.hg, 'branch'))[0] ?? DEFAULT_BRANCH;
}

export function setWorkingBranch(repo: Repo, branch: string): void {
  if (workingBranch(repo) !== branch) writeAtomically(join(repo.layout.hg, 'branch'), encodeText(`${branch}\n`));
}
