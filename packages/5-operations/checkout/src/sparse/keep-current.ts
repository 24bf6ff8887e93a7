/** Keeps a sparse working copy in step with commits, merges and updates. The caller holds the working copy's lock. */

import { type Context, isShoalError, NULL_REV, pathToText, type RepoPath, type Rev } from '@shoal/core';
import type { Contents } from '@shoal/files';
import { compileSparse, matchFiles, parseSparse } from '@shoal/match';
import { type Repo, scopeOfSparseConfig } from '@shoal/repo';
import {
  hasSameProfiles,
  setTemporaryFiles,
  sparseRulesAt,
  sparseScope,
  temporaryFiles,
  workingStatus,
} from '@shoal/status';
import { refreshSparse } from './refresh.ts';

/** Refuses to commit an active profile that does not parse, since no checkout could then apply it. */
export async function checkProfiles(
  repo: Repo,
  files: readonly { path: RepoPath; contents: Contents }[],
  context: Context,
): Promise<void> {
  if (!repo.isSparse) return;
  // Errors are ignored, because this commit may be the one that repairs a profile, and it must work offline.
  const rules = await sparseRulesAt(repo, repo.workingParents()[0], context, 'never').catch((error: unknown) => {
    if (!isShoalError(error, 'not-found', 'input', 'unsupported')) throw error;
  });
  const inUse = new Set(rules?.profiles.map(({ path }) => path));
  for (const { path, contents } of files.filter((file) => inUse.has(file.path)))
    if (Buffer.isBuffer(contents))
      compileSparse(
        parseSparse(contents, pathToText(path), () => {}),
        repo.root,
      );
}

/**
 * Applies changed profiles after the working copy's parent moved from `before` without an update, as in a commit. That
 * operation has succeeded, so a failure here is only a warning.
 */
export async function applyChangedProfiles(repo: Repo, before: Rev, context: Context): Promise<void> {
  if (!repo.isSparse) return;
  try {
    const rules = await sparseRulesAt(repo, repo.workingParents()[0], context);
    if (!hasSameProfiles(repo, rules, before))
      await refreshSparse(repo, await sparseScope(repo, context), { pending: 'keep' }, context);
    await dropTemporaryFiles(repo, context);
  } catch (error) {
    if (!isShoalError(error) || error.code === 'interrupted') throw error;
    const text = `warning: the sparse checkout is out of date: ${error.message}\n(run 'shoal sparse --refresh' once that is mended)`;
    context.emit({ kind: 'warning', text });
  }
}

/**
 * Removes temporarily included files. As in hg, that happens only when the whole working copy is clean. After an
 * unshelve it never is, so `each` removes every file that is clean itself.
 */
export async function dropTemporaryFiles(
  repo: Repo,
  context: Context,
  mode: 'together' | 'each' = 'together',
): Promise<void> {
  const all = temporaryFiles(repo.layout);
  if (all.length === 0 || !repo.isSparse) return;
  const [parent, second] = repo.workingParents();
  if (second !== NULL_REV) return;
  const { modified, added, removed, deleted } = await workingStatus(
    repo,
    mode === 'each' ? { matcher: matchFiles(all) } : {},
    context,
  );
  const temporary = [...modified, ...added, ...removed, ...deleted];
  if (temporary.length >= (mode === 'each' ? all.length : 1)) return;
  const scope = scopeOfSparseConfig(repo.root, { patterns: [await sparseRulesAt(repo, parent, context)], temporary });
  await refreshSparse(repo, scope, { pending: 'keep', save: () => setTemporaryFiles(repo.layout, temporary) }, context);
  const count = all.length - temporary.length;
  context.emit({ kind: 'status', text: `cleaned up ${count} temporarily added file(s) from the sparse checkout` });
}
