import type { Context, RepoPath } from '@shoal/core';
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
    const untracked = matcher.files.filter((path) => !entries.has(path) && !hasTrackedAt(entries, path));
    const present = [...modified, ...added, ...clean];
    const paths = [...deleted, ...(force ? present : after ? [] : clean)].sort();
    if (sparesEdits) before.refuseWrites('removal', paths);

    for (const path of paths) reportFile(context, matcher.isExact(path), `removing ${show(path)}`);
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
    for (const path of untracked) {
      if (disk.lstat(path)) explain([path], disk.isFolder(path) ? 'no tracked files' : 'file is untracked');
    }
    if (after && !force) {
      explain(repo.config.get('ui.verbose') ? present : present.filter(matcher.isExact), 'file still exists');
    } else if (!force) {
      explain(modified, 'file is modified (use -f to force removal)');
      explain(added, "file has been marked for add (use 'shoal forget' to undo add)");
    }
    return untracked.length === 0 && paths.length === deleted.length + present.length;
  });
}
