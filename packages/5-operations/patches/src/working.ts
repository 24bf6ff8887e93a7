import { applyChangedProfiles, sparseFilterForUpdate } from '@shoal/checkout';
import { type Context, pathToText, type RepoPath, type Rev } from '@shoal/core';
import { copyToBackup } from '@shoal/filemerge';
import { checkoutFiles, ensureReadable } from '@shoal/files';
import { setWorkingBranch } from '@shoal/history';
import { matchFiles } from '@shoal/match';
import { beginUpdate, endUpdate, type Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { workingStatus } from '@shoal/status';
import {
  auditPath,
  changedMeanwhile,
  normalEntry,
  StatSnapshot,
  setCopySource,
  track,
  trackingOf,
  untrack,
  type WorkingCopy,
} from '@shoal/worktree';
import { refuseUntracked } from './checks.ts';
import type { PatchedTree } from './tree.ts';

/**
 * The changes that move a clean working copy to another changeset. Unlike an update, this runs no hook that could stop
 * it.
 */
export interface ImportCheckout {
  readonly target: Rev;
  readonly written: readonly ManifestEntry[];
  readonly removed: readonly RepoPath[];
  /** The stats of those files, from when they were known to be clean or absent. */
  readonly before: StatSnapshot;
}

/**
 * Makes every check and fetch that can fail, and changes nothing. `patched` lists further files that the caller will
 * overwrite.
 */
export async function prepareImportCheckout(
  repo: Repo,
  target: Rev,
  context: Context,
  patched: readonly RepoPath[] = [],
): Promise<ImportCheckout> {
  const sparse = await sparseFilterForUpdate(repo, target, true, context);
  const changes = [...repo.manifest(repo.workingParents()[0]).diff(repo.manifest(target), sparse?.diffScope)];
  for (const { path } of changes) auditPath(path);
  const written = changes.flatMap(({ after }) => after ?? []);
  const dirstate = repo.dirstate.read();
  const { entries } = dirstate;
  const removed = changes.flatMap(({ path, after }) => (after || !entries.has(path) ? [] : path));
  const paths = [...written.map(({ path }) => path), ...removed, ...patched];
  const before = new StatSnapshot(repo.workingCopy, paths);
  refuseUntracked(repo, written, removed);
  const matcher = matchFiles(paths.filter((path) => entries.has(path)));
  const { modified, added } = await workingStatus(repo, { matcher, dirstate, scan: true }, context);
  for (const path of [...modified, ...added]) throw changedMeanwhile(path, 'import');
  await ensureReadable(repo, written, context);
  before.refuseWrites('import');
  return { target, written, removed, before };
}

export async function applyImportCheckout(
  repo: Repo,
  { target, written, removed, before }: ImportCheckout,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const dirstate = repo.dirstate.read();
  // The transaction's hooks may have written files since the check. It is too late to refuse, so those files are backed
  // up.
  for (const path of before.written()) {
    const backup = pathToText(copyToBackup(repo, path));
    context.emit({
      kind: 'warning',
      text: `'${pathToText(path)}' changed during the import, and is kept as ${backup}`,
    });
  }
  beginUpdate(repo.layout, changelog.node(target));
  makeRoom(repo.workingCopy, written, removed);
  for (const path of removed) dirstate.entries.delete(path);
  await checkoutFiles(
    repo,
    written.map((file) => ({ ...file, replace: true })),
    context,
    (path, stamp) => dirstate.entries.set(path, normalEntry(stamp)),
  );
  repo.dirstate.write({ ...dirstate, p1: changelog.node(target) });
  setWorkingBranch(repo, changelog.read(target).branch);
  endUpdate(repo.layout);
  await applyChangedProfiles(repo, changelog.rev(dirstate.p1), context);
}

/** Puts what patches changed on the disk and in the dirstate, uncommitted. */
export function writeUncommitted(repo: Repo, { written, removed }: PatchedTree, secondParent: Rev): void {
  const dirstate = repo.dirstate.read();
  const { entries } = dirstate;
  makeRoom(repo.workingCopy, written, removed);
  for (const path of removed) untrack(entries, path);
  for (const { path, flag, contents, copySource } of written) {
    repo.workingCopy.write({ path, flag, replace: true }, contents);
    track(entries, path);
    // A file that is only added has no revision to be copied from.
    const hasSource = copySource !== undefined && trackingOf(entries.get(copySource)).inFirstParent;
    setCopySource(entries, path, hasSource ? copySource : undefined);
  }
  repo.dirstate.write({ ...dirstate, p2: repo.store.changelog.node(secondParent) });
}

function makeRoom(
  workingCopy: WorkingCopy,
  written: readonly { path: RepoPath }[],
  removed: readonly RepoPath[],
): void {
  workingCopy.remove(removed);
  workingCopy.prepareFolders(written.map(({ path }) => path));
}
