import type { RepoPath } from '@shoal/core';
import { hashPath } from '@shoal/pack';
import type { Repo } from '@shoal/repo';

/** A loose blob is filed under the hash of its path. The tips know most paths, and the changesets know the rest. */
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
