/** An update that is killed while it opens its conflicts leaves a merge state that the dirstate knows nothing of. */
import { NULL_NODE, type RepoPath } from '@shoal/core';
import { clearMergeState, interruptedTargets, type Repo, readMergeState, savedLocalVersion } from '@shoal/repo';
import { DiskView, removeWorkingFiles } from '@shoal/worktree';
import { placeFile } from './place.ts';

export function isHalfOpen(repo: Repo): boolean {
  const targets = interruptedTargets(repo).map((rev) => repo.store.changelog.node(rev));
  const state = targets.length > 0 ? readMergeState(repo) : undefined;
  const [p1, p2] = repo.dirstate.parents();
  return state !== undefined && state.local === p1 && p2 === NULL_NODE && targets.includes(state.other);
}

/** Gives the user's files their old names back. One that was on its way to a new name may exist only in the merge state. */
export function closeHalfOpen(repo: Repo): void {
  if (!isHalfOpen(repo)) return;
  for (const [path, conflict] of readMergeState(repo)?.conflicts ?? []) {
    if (conflict.kind !== 'file' || !conflict.local.exists || conflict.local.path === path) continue;
    const contents = savedLocalVersion(repo, conflict.local.path);
    const holdsNoMore = (name: RepoPath) => {
      const disk = new DiskView(repo.root);
      const stats = disk.file(name);
      return !stats || disk.read(name, stats).equals(contents.subarray(0, stats.size));
    };
    if (holdsNoMore(conflict.local.path)) placeFile(repo, conflict.local.path, { contents, flag: conflict.local.flag });
    if (holdsNoMore(path)) removeWorkingFiles(repo.root, [path]);
  }
  clearMergeState(repo);
}
