import { type Context, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { lastOfDate, selectRevision } from '@shoal/select';
import { hasChanges, workingStatus } from '@shoal/status';

/** The revision that files are reverted to: by date, by revset, or else the working copy's parent. */
export async function revertTarget(
  repo: Repo,
  date: string | undefined,
  revset: string | undefined,
  context: Context,
): Promise<Rev> {
  if (date) return lastOfDate(repo, date, context);
  if (revset) return selectRevision(repo, revset, context);
  const [p1, p2] = repo.workingParents();
  if (p2 === NULL_REV) return p1;
  throw new ShoalError('input', 'uncommitted merge with no revision specified', {
    hint: "use 'shoal update' or see 'shoal help revert'",
  });
}

/** The hint for a revert that names no files. */
export async function hintForNoFiles(repo: Repo, target: Rev, context: Context): Promise<string> {
  const [p1, p2] = repo.workingParents();
  if (p2 !== NULL_REV)
    return "uncommitted merge, use --all to discard all changes, or 'shoal update -C .' to abort the merge";
  const isDirty = hasChanges(await workingStatus(repo, {}, context));
  const all = isDirty ? 'uncommitted changes, use --all to discard all changes' : 'use --all to revert all files';
  return target === p1 ? all : `${all}, or 'shoal update ${target}' to update`;
}
