import type { Context } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { trackedPaths } from '@shoal/status';
import { badNamedPaths, untrack } from '@shoal/worktree';
import { editSelection, reportFile, type SelectionOptions, warn, warnOfBadPaths } from './edit.ts';

/**
 * Stops tracking the files that match, and leaves them on the disk. Returns false if a named file was not in the
 * dirstate.
 */
export function forget(repo: Repo, options: SelectionOptions, context: Context): Promise<boolean> {
  const { show } = options;
  return editSelection(repo, options, context, async ({ entries }, matcher) => {
    const disk = repo.workingCopy.view();
    warnOfBadPaths(context, badNamedPaths(disk, entries, matcher.files), show);
    const untracked = matcher.files.filter((path) => !entries.has(path) && !disk.isFolder(path));
    for (const path of untracked) {
      if (disk.lstat(path)) warn(context, `not removing ${show(path)}: file is already untracked`);
    }
    for (const path of trackedPaths(entries, matcher)) {
      reportFile(context, matcher.isExact(path), `removing ${show(path)}`);
      untrack(entries, path);
    }
    return untracked.length === 0;
  });
}
