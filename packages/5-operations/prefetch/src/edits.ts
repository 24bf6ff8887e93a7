import type { FileKey, RepoPath, Scope } from '@shoal/core';
import type { Repo } from '@shoal/repo';

/**
 * What diff, revert and shelve compare the edited files with: their versions in the working copy's parents. `edited`
 * may name folders. Files that were removed or copied are known from the dirstate.
 */
export function basesOfEdits(repo: Repo, edited: readonly RepoPath[], scope: Scope): FileKey[] {
  const recorded = repo.dirstate
    .read()
    .entries.nonNormal()
    .flatMap(([path, { tracked, copySource }]) => copySource ?? (tracked ? [] : path));
  return repo.workingParents().flatMap((parent) => {
    const manifest = repo.manifest(parent);
    return [...edited, ...recorded].flatMap((path) => manifest.get(path) ?? [...manifest.entries(path, scope)]);
  });
}
