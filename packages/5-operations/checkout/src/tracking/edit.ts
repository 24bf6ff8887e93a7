import type { Context, RepoPath } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { BadPath, Dirstate } from '@shoal/worktree';

export interface EditOptions {
  /** Say what would be done, and do none of it. */
  readonly dryRun?: boolean | undefined;
  /** How messages spell a path. */
  readonly show: (path: RepoPath) => string;
}

export interface SelectionOptions extends EditOptions {
  readonly matcher: Matcher;
}

/** Runs `edit` under the working copy's lock. What it changed is saved even if it then fails, for files may have moved. */
export async function editDirstate<Result>(
  repo: Repo,
  { dryRun }: EditOptions,
  context: Context,
  edit: (dirstate: Dirstate) => Promise<Result>,
): Promise<Result> {
  using _lock = await repo.lockWorkingCopy(context);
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

/** What happens to a file that the user named outright goes without saying, unless they ask for more. */
export function announce(context: Context, wasNamed: boolean, text: string): void {
  context.emit({ kind: wasNamed ? 'note' : 'status', text });
}
