import type { Context, RepoPath } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import { type Repo, refuseStaleNarrowSpec, runOperation } from '@shoal/repo';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import type { BadPath, Dirstate } from '@shoal/worktree';

export interface EditOptions {
  /** Report what would be done, but change nothing. */
  readonly dryRun?: boolean | undefined;
  /** Formats a path for messages. */
  readonly show: (path: RepoPath) => string;
}

export interface SelectionOptions extends EditOptions {
  readonly patterns: FilePatterns;
}

/** An operation that edits the dirstate's entries for the files that `options` select. */
export function editSelection<Result>(
  repo: Repo,
  options: SelectionOptions,
  context: Context,
  edit: (dirstate: Dirstate, matcher: Matcher) => Promise<Result>,
): Promise<Result> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    return editDirstate(repo, options, (dirstate) => edit(dirstate, matcher));
  });
}

/** Saves what `edit` changed even if it then fails, because files may have moved. The caller holds the working copy's lock. */
export async function editDirstate<Result>(
  repo: Repo,
  { dryRun }: EditOptions,
  edit: (dirstate: Dirstate) => Promise<Result>,
): Promise<Result> {
  refuseStaleNarrowSpec(repo);
  const dirstate = repo.dirstate.read();
  try {
    return await edit(dirstate);
  } finally {
    if (!dryRun && dirstate.entries.isEdited) repo.dirstate.write(dirstate);
  }
}

export function warn(context: Context, text: string): void {
  context.emit({ kind: 'warning', text });
}

export function warnOfBadPaths(context: Context, bad: readonly BadPath[], show: EditOptions['show']): void {
  for (const { path, reason } of bad) warn(context, `${show(path)}: ${reason}`);
}

/** A file that the user named explicitly is reported only with `--verbose`. */
export function reportFile(context: Context, wasNamed: boolean, text: string): void {
  const label = text.startsWith('adding ')
    ? 'ui.addremove.added'
    : text.startsWith('removing ')
      ? 'ui.addremove.removed'
      : undefined;
  context.emit({ kind: wasNamed ? 'note' : 'status', text, ...(label && { label }) });
}
