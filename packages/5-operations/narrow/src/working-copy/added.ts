/** The working files that a wider narrowspec adds. */
import { refreshSparse } from '@shoal/checkout';
import { type Context, intersectionOf, ROOT_PATH, type Scope } from '@shoal/core';
import { ensureReadable } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { sparseScope } from '@shoal/status';

/** Fetches them, and throws if anything stands in their way. It changes no working file. */
export async function prepareAddedFiles(repo: Repo, context: Context): Promise<void> {
  const scope = await wantedFiles(repo, context);
  const { entries } = repo.dirstate.read();
  const files = [...repo.manifest(repo.workingParents()[0]).entries(ROOT_PATH, scope)];
  await ensureReadable(
    repo,
    files.filter(({ path }) => !entries.has(path)),
    context,
  );
  await refreshSparse(repo, scope, { pending: 'keep', dryRun: true }, context);
}

/** As in hg, an untracked file at the path of an added one stays, and counts as an edit of it. It leaves an intent. */
export async function checkOutAddedFiles(repo: Repo, context: Context): Promise<void> {
  const save = () => repo.workingNarrowSpec.write(repo.storeNarrowSpec.read().spec);
  const options = { pending: 'untrack', intent: 'narrowspec change', save } as const;
  await refreshSparse(repo, await wantedFiles(repo, context), options, context);
}

/** What is tracked now, and all else that both the store's narrowspec and the sparse rules allow. */
async function wantedFiles(repo: Repo, context: Context): Promise<Scope> {
  const { entries } = repo.dirstate.read();
  const allowed = intersectionOf(repo.storeNarrowSpec.read().scope, await sparseScope(repo, context));
  return { matches: (path) => entries.has(path) || allowed.matches(path), visit: allowed.visit };
}
