import type { RepoPath } from '@shoal/core';
import { hashPath } from '@shoal/pack';
import type { Repo } from '@shoal/repo';

/**
 * Maps the hash of a path, under which a loose blob is stored, back to the path. It searches the tips' manifests first,
 * which have most paths, and then every changeset's list of files.
 */
export function pathResolver(repos: readonly Repo[]): (hash: string) => RepoPath | undefined {
  const paths = new Map<string, RepoPath>();
  const unread = pathsIn(repos);
  return (hash) => {
    while (!paths.has(hash)) {
      const { done, value: path } = unread.next();
      if (done) break;
      paths.set(hashPath(path), path);
    }
    return paths.get(hash);
  };
}

function* pathsIn(repos: readonly Repo[]): Generator<RepoPath, void> {
  for (const repo of repos) for (const { path } of repo.manifest(repo.store.changelog.tip).entries()) yield path;
  for (const { store } of repos) {
    for (let rev = store.changelog.tip; rev >= 0; rev--) yield* store.changelog.read(rev).files;
  }
}
