/** An update that is killed while it records its conflicts leaves a merge state that does not match the dirstate. */
import { NULL_NODE, type RepoPath } from '@shoal/core';
import { replaceWorkingFile } from '@shoal/filemerge';
import { interruptedTargets, type Repo } from '@shoal/repo';

export function hasOrphanedMergeState(repo: Repo): boolean {
  const targets = interruptedTargets(repo).map((rev) => repo.store.changelog.node(rev));
  const state = targets.length > 0 ? repo.mergeState.read() : undefined;
  const [p1, p2] = repo.dirstate.parents();
  return state !== undefined && state.local === p1 && p2 === NULL_NODE && targets.includes(state.other);
}

/** Moves the user's files back to their old names. A file that was being renamed may exist only in the merge state. */
export function undoOrphanedMergeState(repo: Repo): void {
  if (!hasOrphanedMergeState(repo)) return;
  for (const [path, conflict] of repo.mergeState.read()?.conflicts ?? []) {
    if (conflict.kind !== 'file' || !conflict.local.exists || conflict.local.path === path) continue;
    const contents = repo.mergeState.localVersion(conflict.local.path);
    const isPrefixOfSaved = (name: RepoPath) => {
      const disk = repo.workingCopy.view();
      const stats = disk.file(name);
      return !stats || disk.read(name, stats).equals(contents.subarray(0, stats.size));
    };
    if (isPrefixOfSaved(conflict.local.path))
      replaceWorkingFile(repo, conflict.local.path, { contents, flag: conflict.local.flag });
    if (isPrefixOfSaved(path)) repo.workingCopy.remove([path]);
  }
  repo.mergeState.clear();
}
