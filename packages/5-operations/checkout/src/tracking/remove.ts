import type { Context, RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { trackedPaths, workingStatus } from '@shoal/status';
import { type DirstateEntries, isTracked, StatSnapshot, untrack } from '@shoal/worktree';
import { announce, editSelection, type SelectionOptions, warn, warnOfBadPaths } from './edit.ts';

export interface RemoveOptions extends SelectionOptions {
  /** Delete nothing: only record what is gone already. */
  readonly after?: boolean | undefined;
  /** Also remove modified and added files. An added file stays on the disk. */
  readonly force?: boolean | undefined;
}

/** Deletes the files that match and marks them as removed. Returns false if any file was skipped. */
export function remove(repo: Repo, options: RemoveOptions, context: Context): Promise<boolean> {
  const { show, after, force } = options;
  return editSelection(repo, options, context, async (dirstate, matcher) => {
    const { entries } = dirstate;
    const sparesEdits = !force && !after;
    const before = new StatSnapshot(repo.workingCopy, sparesEdits ? trackedPaths(entries, matcher) : []);
    const status = await workingStatus(repo, { matcher, dirstate, clean: true, scan: sparesEdits }, context);
    const { modified, added, deleted, clean } = status;
    warnOfBadPaths(context, status.bad, show);
    const disk = repo.workingCopy.view();
    const strangers = matcher.files.filter((path) => !isKnown(entries, path));
    const present = [...modified, ...added, ...clean];
    const paths = [...deleted, ...(force ? present : after ? [] : clean)].sort();
    if (sparesEdits) before.refuseWrites('removal', paths);

    for (const path of paths) announce(context, matcher.isExact(path), `removing ${show(path)}`);
    if (!options.dryRun) {
      const kept = new Set(added);
      if (!after)
        repo.workingCopy.removeIfFiles(
          paths.filter((path) => !kept.has(path)),
          before.get,
        );
      for (const path of paths) untrack(entries, path);
    }

    const explain = (left: readonly RepoPath[], reason: string): void => {
      for (const path of left) warn(context, `not removing ${show(path)}: ${reason}`);
    };
    for (const path of strangers) {
      if (disk.lstat(path)) explain([path], disk.isFolder(path) ? 'no tracked files' : 'file is untracked');
    }
    if (after && !force) {
      explain(repo.config.get('ui.verbose') ? present : present.filter(matcher.isExact), 'file still exists');
    } else if (!force) {
      explain(modified, 'file is modified (use -f to force removal)');
      explain(added, "file has been marked for add (use 'shoal forget' to undo add)");
    }
    return strangers.length === 0 && paths.length === deleted.length + present.length;
  });
}

function isKnown(entries: DirstateEntries, path: RepoPath): boolean {
  if (entries.has(path)) return true;
  for (const below of entries.keys(path)) if (isTracked(entries.get(below))) return true;
  return false;
}
