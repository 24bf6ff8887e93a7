import type { Context } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { refuseOutsideSparse, statusByStat } from '@shoal/status';
import { type Dirstate, setCopySource, untrack } from '@shoal/worktree';
import { forgottenFiles, newFiles, trackFiles } from './add.ts';
import { type EditOptions, editSelection, reportFile, type SelectionOptions, warnOfBadPaths } from './edit.ts';
import { findSimilarRenames } from './similar-renames.ts';

export interface AddRemoveOptions extends EditOptions {
  /** How similar, from 0 to 1, a removed and an added file must be to count as a rename. 0 turns the search off. */
  readonly similarity: number;
}

/** Tracks new files and marks missing ones as removed. Returns whether every named one exists. */
export function addRemove(
  repo: Repo,
  options: AddRemoveOptions & SelectionOptions,
  context: Context,
): Promise<boolean> {
  return editSelection(repo, options, context, (dirstate, matcher) =>
    addRemoveMatching(repo, dirstate, matcher, options, context),
  );
}

/** Like `addRemove`, as a step of an operation that writes `dirstate`. */
export async function addRemoveMatching(
  repo: Repo,
  dirstate: Dirstate,
  matcher: Matcher,
  options: AddRemoveOptions,
  context: Context,
): Promise<boolean> {
  const { show, similarity } = options;
  const { entries } = dirstate;
  const status = await statusByStat(repo, dirstate, matcher, { unknown: true }, context);
  const bad = status.bad.filter(({ path }) => matcher.isExact(path));
  warnOfBadPaths(context, bad, show);
  const disk = repo.workingCopy.view();
  const unknown = newFiles(disk, entries, status, matcher);
  await refuseOutsideSparse(repo, unknown, context);
  const toAdd = new Set([...unknown, ...forgottenFiles(disk, entries, matcher)]);
  for (const path of [...toAdd, ...status.deleted].sort()) {
    reportFile(context, matcher.isExact(path), `${toAdd.has(path) ? 'adding' : 'removing'} ${show(path)}`);
  }

  const gone = [...status.removed.filter((path) => !toAdd.has(path)), ...status.deleted].sort();
  const renames = await findSimilarRenames(repo, gone, [...status.added, ...unknown].sort(), similarity, context);
  for (const { from, to, score } of renames) {
    const text = `recording removal of ${show(from)} as rename to ${show(to)} (${Math.floor(score * 100)}% similar)`;
    reportFile(context, matcher.isExact(from) && matcher.isExact(to), text);
  }
  if (!options.dryRun) {
    for (const path of status.deleted) untrack(entries, path);
    trackFiles(repo, entries, [...toAdd], options, context);
    for (const { from, to } of renames) setCopySource(entries, to, from);
  }
  return bad.length === 0;
}
