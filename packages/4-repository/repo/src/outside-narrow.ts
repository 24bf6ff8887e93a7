/** What lies outside a narrow clone. Every outside entry of a changeset that is made here comes from one of its parents. */
import { complementOf, NULL_REV, pathToText, type RepoPath, type Rev, ShoalError, shortNode } from '@shoal/core';
import { isAbsentTree, type ManifestChange, type ManifestEntry } from '@shoal/revlog';
import type { Repo } from './repo.ts';

/** Among a file's notes in the merge state, it tells the commit to take the file as the second parent has it. */
export const OUTSIDE_MERGE_ACTION = 'outside-narrow-merge-action';
export const WIDEN_HINT = "widen the clone with 'shoal tracked --addinclude PATH'";

/** The differences that `repo.manifest` hides. A folder whose tree is not stored counts as one file. */
export function changesOutsideNarrow(repo: Repo, from: Rev, to: Rev): ManifestChange[] {
  const { narrow } = repo;
  return narrow ? [...repo.storedManifest(from).diff(repo.storedManifest(to), complementOf(narrow.scope))] : [];
}

export function isSameEntry(a: ManifestEntry | undefined, b: ManifestEntry | undefined): boolean {
  return a?.node === b?.node && a?.flag === b?.flag;
}

/** Whether a commit with `second` as its second parent can make this change, by taking that parent's entry. */
export function canTakeFrom(repo: Repo, second: Rev, { path, after }: ManifestChange): boolean {
  return second !== NULL_REV && !isAbsentTree(path) && isSameEntry(repo.storedManifest(second).get(path), after);
}

/**
 * The outside files that `rev` took from its second parent. If it changed another, no changeset that is made here could
 * replace it, and this refuses.
 */
export function outsideFilesMergedBy(repo: Repo, rev: Rev, verb: string): RepoPath[] {
  const [p1, p2] = repo.store.changelog.parents(rev);
  const changes = changesOutsideNarrow(repo, p1, rev);
  refuseChanges(
    repo,
    rev,
    changes.filter((change) => !canTakeFrom(repo, p2, change)),
    verb,
  );
  return changes.map(({ path }) => path);
}

/** Refuses to apply or reverse what `rev` changed since `base`, if a part of that is outside. */
export function refuseOutsideChanges(repo: Repo, base: Rev, rev: Rev, verb: string): void {
  refuseChanges(repo, rev, changesOutsideNarrow(repo, base, rev), verb);
}

function refuseChanges({ store }: Repo, rev: Rev, [change]: readonly ManifestChange[], verb: string): void {
  if (!change) return;
  const problem = `it changes '${pathToText(change.path)}', which is outside the narrow clone`;
  throw new ShoalError('state', `cannot ${verb} ${shortNode(store.changelog.node(rev))}: ${problem}`, {
    hint: WIDEN_HINT,
  });
}

/** Refuses to `verb` any file that is outside. */
export function refuseOutsideNarrow({ narrowScope }: Repo, paths: readonly RepoPath[], verb = 'track'): void {
  const outside = paths.find((path) => !narrowScope.matches(path));
  if (outside !== undefined)
    throw new ShoalError('state', `cannot ${verb} '${pathToText(outside)}' - it is outside the narrow clone`, {
      exitKind: 'general',
    });
}

/** Whether nothing at or below `path` is inside. */
export function isOutsideNarrow({ narrowScope }: Repo, path: RepoPath): boolean {
  return !narrowScope.matches(path) && narrowScope.visit(path) === 'none';
}

/** Why `rev` has no file or folder at `path`. */
export function describeAbsence(repo: Repo, path: RepoPath, rev: Rev): string {
  if (isOutsideNarrow(repo, path)) return 'outside the narrow clone';
  return `no such file in rev ${shortNode(repo.store.changelog.node(rev))}`;
}
