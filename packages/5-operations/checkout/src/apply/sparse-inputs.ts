/** Checks out the files that a merge needs and that lie outside the sparse checkout. */
import type { Context } from '@shoal/core';
import { checkoutFiles } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { normalEntry } from '@shoal/worktree';
import { inputPathOf, pathsTouchedBy, type UpdatePlan } from '../plan/actions.ts';
import type { LocalFiles } from '../prepare/local-files.ts';

/**
 * The files outside the checkout whose contents the merge reads. A file that it only replaces or removes need not be
 * fetched.
 */
export function outsideInputs({ actions }: UpdatePlan, local: LocalFiles): ManifestEntry[] {
  const inputs = new Set([...actions].flatMap((step) => inputPathOf(step) ?? []));
  return [...inputs].flatMap((path) => {
    const { isOutside, committed } = local.get(path);
    return (isOutside && committed) || [];
  });
}

export async function checkOutMergeInputs(
  repo: Repo,
  local: LocalFiles,
  plan: UpdatePlan,
  context: Context,
): Promise<void> {
  const { entries } = local.dirstate;
  const files = outsideInputs(plan, local);
  for (const path of [...plan.actions].flatMap(pathsTouchedBy))
    if (local.get(path).isOutside) entries.set(path, normalEntry());
  const paths = files.map(({ path }) => path);
  repo.workingCopy.prepareFolders(paths);
  await checkoutFiles(
    repo,
    files.map((file) => ({ ...file, replace: true })),
    context,
    (path, stamp) => entries.set(path, normalEntry(stamp)),
  );
  local.invalidate(paths);
}
