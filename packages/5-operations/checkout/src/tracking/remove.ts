import { type Context, Progress, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { trackedPaths, workingStatus } from '@shoal/status';
import { hasTrackedAt, StatSnapshot, untrack } from '@shoal/worktree';
import { editSelection, reportFile, type SelectionOptions, warn, warnOfBadPaths } from './edit.ts';

export interface RemoveOptions extends SelectionOptions {
  /** Delete nothing, and only record the removal of files that are missing already. */
  readonly after?: boolean | undefined;
  /** Also remove modified and added files. An added file stays on the disk. */
  readonly force?: boolean | undefined;
}

const STILL_ADDED = "file has been marked for add (use 'shoal forget' to undo add)";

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
    const refusals: string[] = [];
    const refuse = (path: RepoPath, reason: string) => refusals.push(`not removing ${show(path)}: ${reason}`);
    let hasUntracked = false;
    for (const path of Progress.over(context, 'deleting', matcher.files)) {
      if (entries.has(path) || hasTrackedAt(entries, path)) continue;
      hasUntracked = true;
      if (disk.lstat(path)) refuse(path, disk.isFolder(path) ? 'no tracked files' : 'file is untracked');
    }
    const present = [...modified, ...added, ...clean];
    const skipped = force ? [] : after ? present : [...modified, ...added];
    const isAdded = new Set(added);
    for (const path of Progress.over(context, 'skipping', skipped)) {
      if (!after) refuse(path, isAdded.has(path) ? STILL_ADDED : 'file is modified (use -f to force removal)');
      else if (repo.config.get('ui.verbose') || matcher.isExact(path)) refuse(path, 'file still exists');
    }
    const paths = [...deleted, ...(force ? present : after ? [] : clean)].sort();
    if (sparesEdits) before.refuseWrites('removal', paths);

    const isVerbose = repo.config.get('ui.verbose') || repo.config.get('ui.debug');
    const listed = isVerbose ? paths : paths.filter((path) => !matcher.isExact(path));
    for (const path of Progress.over(context, 'deleting', listed))
      reportFile(context, matcher.isExact(path), `removing ${show(path)}`);
    if (!options.dryRun) {
      if (!after)
        repo.workingCopy.removeIfFiles(
          paths.filter((path) => !isAdded.has(path)),
          before.get,
        );
      for (const path of paths) untrack(entries, path);
    }
    for (const text of refusals) warn(context, text);
    return !hasUntracked && skipped.length === 0;
  });
}
