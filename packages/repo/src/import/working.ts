import type { Context, RepoPath, Rev } from '@shoal/core';
import type { ManifestEntry } from '@shoal/revlog';
import {
  auditPath,
  normalEntry,
  prepareFolders,
  readDirstate,
  removeWorkingFiles,
  setCopySource,
  track,
  trackingOf,
  untrack,
  writeDirstate,
  writeWorkingFile,
} from '@shoal/worktree';
import { checkoutFiles } from '../files/checkout.ts';
import { ensureReadable } from '../files/fetch.ts';
import { setWorkingBranch } from '../history/branches.ts';
import type { Repo } from '../repo.ts';
import { followProfiles } from '../sparse/follow.ts';
import { confineUpdate } from '../update/confine.ts';
import { beginUpdate, endUpdate } from '../update/unfinished.ts';
import { refuseUntracked } from './checks.ts';
import type { PatchedTree } from './tree.ts';

/** How a clean working copy gets to another changeset. Unlike an update, it runs no hook that could stop it. */
export interface Move {
  readonly target: Rev;
  readonly written: readonly ManifestEntry[];
  readonly removed: readonly RepoPath[];
}

/** Does all that can fail, and changes nothing. */
export async function prepareMove(repo: Repo, target: Rev, context: Context): Promise<Move> {
  const sparse = await confineUpdate(repo, target, true, context);
  const changes = [...repo.manifest(repo.workingParents()[0]).diff(repo.manifest(target), sparse?.reach)];
  for (const { path } of changes) auditPath(path);
  const written = changes.flatMap(({ after }) => after ?? []);
  const { entries } = readDirstate(repo.hgFolder);
  const removed = changes.flatMap(({ path, after }) => (after || !entries.has(path) ? [] : path));
  refuseUntracked(repo, written, removed);
  await ensureReadable(repo, written, context);
  return { target, written, removed };
}

export async function makeMove(repo: Repo, { target, written, removed }: Move, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const dirstate = readDirstate(repo.hgFolder);
  beginUpdate(repo, changelog.node(target));
  makeRoom(repo, written, removed);
  for (const path of removed) dirstate.entries.delete(path);
  await checkoutFiles(
    repo,
    written.map((file) => ({ ...file, replace: true })),
    context,
    (path, stamp) => dirstate.entries.set(path, normalEntry(stamp)),
  );
  writeDirstate(repo.hgFolder, { ...dirstate, p1: changelog.node(target) });
  setWorkingBranch(repo, changelog.read(target).branch);
  endUpdate(repo);
  await followProfiles(repo, changelog.rev(dirstate.p1), context);
}

/** Puts what patches changed on the disk and in the dirstate, uncommitted. */
export function writeUncommitted(repo: Repo, { written, removed }: PatchedTree, secondParent: Rev): void {
  const dirstate = readDirstate(repo.hgFolder);
  const { entries } = dirstate;
  makeRoom(repo, written, removed);
  for (const path of removed) untrack(entries, path);
  for (const { path, flag, contents, copySource } of written) {
    writeWorkingFile(repo.root, { path, flag, replace: true }, contents);
    track(entries, path);
    // A file that is only added has no revision to be copied from.
    const hasSource = copySource !== undefined && trackingOf(entries.get(copySource)).inFirstParent;
    setCopySource(entries, path, hasSource ? copySource : undefined);
  }
  writeDirstate(repo.hgFolder, { ...dirstate, p2: repo.store.changelog.node(secondParent) });
}

function makeRoom({ root }: Repo, written: readonly { path: RepoPath }[], removed: readonly RepoPath[]): void {
  removeWorkingFiles(root, removed);
  prepareFolders(
    root,
    written.map(({ path }) => path),
  );
}
