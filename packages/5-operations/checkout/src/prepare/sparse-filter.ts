/** What updates and merges do differently in a sparse clone. */
import {
  type Context,
  EVERY_FILE,
  parentPath,
  type RepoPath,
  type Rev,
  ROOT_PATH,
  type Scope,
  unionOf,
} from '@shoal/core';
import { matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { Manifest, ManifestChange } from '@shoal/revlog';
import { hasFileOrFolder, hasSameProfiles, sparseRulesAt, sparseScope } from '@shoal/status';
import { isLocalChange } from '../plan/local-file.ts';
import { addsParent, type SparseFilter, type UpdateRequest } from '../plan/request.ts';
import type { LocalFiles } from './local-files.ts';

/** The filter for an update to `target`. With `keepsEveryFile`, the rules remove no file that is tracked now. */
export async function sparseFilterForUpdate(
  repo: Repo,
  target: Rev,
  keepsEveryFile: boolean,
  context: Context,
): Promise<SparseFilter | undefined> {
  if (!repo.isSparse) return undefined;
  const scope = await sparseScope(repo, context, [target]);
  const mayWiden = !hasSameProfiles(repo, await sparseRulesAt(repo, target, context), repo.workingParents()[0]);
  const excluded = [...repo.dirstate.read().entries.keys()].filter((path) => !scope.matches(path));
  const diffScope = excluded.length > 0 ? unionOf(scope, matchFiles(excluded)) : scope;
  return keepsEveryFile
    ? { scope: diffScope, diffScope, excluded: [], mayWiden }
    : { scope, diffScope, excluded, mayWiden };
}

/** A merge compares every file, or its commit would lack the other side's changes outside the sparse checkout. */
export async function sparseFilterForMerge(repo: Repo, context: Context): Promise<SparseFilter | undefined> {
  return repo.isSparse
    ? { scope: await sparseScope(repo, context), diffScope: EVERY_FILE, excluded: [], mayWiden: false }
    : undefined;
}

/**
 * The files that enter or leave the checkout only because the target has other rules. Each is a change with equal
 * `before` and `after`.
 */
export function changesFromSparseRules(
  { sparse }: UpdateRequest,
  local: LocalFiles,
  other: Manifest,
  changes: readonly ManifestChange[],
): ManifestChange[] {
  if (!sparse) return [];
  const known = new Set(changes.map(({ path }) => path));
  const coming = sparse.mayWiden ? [...other.entries(ROOT_PATH, sparse.scope)] : [];
  return [
    ...coming.filter(({ path }) => !local.dirstate.entries.has(path)),
    ...sparse.excluded.flatMap((path) => other.get(path) ?? []),
  ]
    .filter(({ path }) => !known.has(path))
    .map((file) => ({ path: file.path, before: file, after: file }));
}

/**
 * The files whose copy sources are traced. Tracing a file means fetching it, so files outside the sparse checkout are
 * traced only if a rename may lead there: when one side lacks a file that the other touched, or the folder of a file
 * that the other added.
 */
export function tracedFiles(
  repo: Repo,
  request: UpdateRequest,
  local: LocalFiles,
  base: Manifest,
  changes: readonly ManifestChange[],
): Scope {
  if (!request.sparse) return EVERY_FILE;
  const isMerge = addsParent(request);
  const touched = (isMerge ? changes : local.examined().filter(isLocalChange)).map(({ path }) => path);
  return mayBeRenamed(touched, base, isMerge ? local.manifest : repo.manifest(request.other))
    ? EVERY_FILE
    : unionOf(request.sparse.scope, matchFiles(touched));
}

export function mayBeRenamed(paths: readonly RepoPath[], base: Manifest, side: Manifest): boolean {
  return paths.some((path) => {
    if (base.get(path)) return !side.get(path);
    const folder = parentPath(path);
    return folder !== ROOT_PATH && hasFileOrFolder(base, folder) && !hasFileOrFolder(side, folder);
  });
}
