import type { Context, RepoPath } from '@shoal/core';
import { askWithHelp } from '@shoal/hunks';
import type { Repo } from '@shoal/repo';
import { trackedPaths } from '@shoal/status';
import { badNamedPaths, untrack } from '@shoal/worktree';
import { editSelection, reportFile, type SelectionOptions, warn, warnOfBadPaths } from './edit.ts';

/**
 * Stops tracking the files that match, and leaves them on the disk. Returns false if a named file was not in the
 * dirstate.
 */
export function forget(
  repo: Repo,
  options: SelectionOptions & { readonly interactive?: boolean },
  context: Context,
): Promise<boolean> {
  const { show, interactive } = options;
  return editSelection(repo, options, context, async ({ entries }, matcher) => {
    const disk = repo.workingCopy.view();
    warnOfBadPaths(context, badNamedPaths(disk, entries, matcher.files), show);
    const untracked = matcher.files.filter((path) => !entries.has(path) && !disk.isFolder(path));
    for (const path of untracked) {
      if (disk.lstat(path)) warn(context, `not removing ${show(path)}: file is already untracked`);
    }
    const paths = [...trackedPaths(entries, matcher)];
    for (const path of interactive ? chooseToForget(paths, show, context) : paths) {
      reportFile(context, matcher.isExact(path) && !interactive, `removing ${show(path)}`);
      untrack(entries, path);
    }
    return untracked.length === 0;
  });
}

const ANSWERS = {
  y: 'forget it',
  n: 'go on tracking it',
  s: 'go on tracking it and the rest',
  a: 'forget it and the rest',
};

function chooseToForget(paths: readonly RepoPath[], show: SelectionOptions['show'], context: Context): RepoPath[] {
  const chosen: RepoPath[] = [];
  for (const [index, path] of paths.entries()) {
    const answer = askWithHelp(`forget ${show(path)}`, ANSWERS, context);
    if (answer === 'y') chosen.push(path);
    else if (answer !== 'n') return answer === 'a' ? chosen.concat(paths.slice(index)) : chosen;
  }
  return chosen;
}
