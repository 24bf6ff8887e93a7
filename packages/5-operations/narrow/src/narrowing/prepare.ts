/** What must happen to the user's work before a clone is narrowed. */
import { type Context, EVERY_FILE, pathToText, type RepoPath, type Rev, type Scope, ShoalError } from '@shoal/core';
import { visibleView } from '@shoal/history';
import { hasStaleNarrowSpec, otherWorkingCopies, Repo } from '@shoal/repo';
import { refuseToStrand } from '@shoal/rewrite';
import type { Comparison } from '../comparison.ts';
import type { NarrowChange } from '../plan.ts';
import { markDroppable } from '../working-copy/dropped.ts';
import { findAffected, listAffected, stripAffected } from './changesets.ts';
import { backUpFiles, examineFiles, findShelves } from './uncommitted.ts';

export interface NarrowingOptions {
  /** Go on although changesets, edits or shelves need the dropped files. */
  readonly force: boolean;
  /** Save the changesets and edits that are deleted. */
  readonly backup: boolean;
}

/**
 * Refuses to drop local work unless forced, and then strips the changesets and saves the edits. Returns a line for each
 * untracked file that stays behind in the dropped folders.
 */
export async function prepareNarrowing(
  repo: Repo,
  change: NarrowChange,
  comparison: Comparison,
  { force, backup }: NarrowingOptions,
  context: Context,
): Promise<string[]> {
  const { dropped } = change;
  context.emit({ kind: 'status', text: 'looking for local changes to affected paths' });
  const affected = findAffected(repo, change, comparison);
  const view = visibleView(repo);
  const visible = affected.filter((rev) => view.has(rev));
  listAffected(repo, visible, context);
  const keptWork = await findKeptWork(repo, dropped, context);
  for (const text of keptWork) context.emit({ kind: 'status', text });
  if (!force && visible.length + keptWork.length > 0) throw localChangesFound();
  refuseToStrand(repo, affected, 'strip');

  if (affected.length > 0) await stripWithEdits(repo, affected, backup, context);
  const files = await examineFiles(repo, dropped, context);
  // These can only have been made since the command began.
  if (!force && files.changed.length > 0) throw localChangesFound();
  if (backup) backUpFiles(repo, files.changed, context);
  markDroppable(repo, files.tracked, files.seen);
  const lines = (kind: 'unknown' | 'ignored') =>
    files[kind].map((path) => `not deleting ${kind} file ${pathToText(path)}`);
  return [...lines('unknown'), ...lines('ignored')];
}

function localChangesFound(): ShoalError {
  return new ShoalError('state', 'local changes found', { hint: 'use --force-delete-local-changes to ignore' });
}

/** A working copy that has to move loses its edits to every file. */
async function stripWithEdits(repo: Repo, revs: readonly Rev[], backup: boolean, context: Context): Promise<void> {
  if (backup && revs.includes(repo.workingParents()[0]))
    backUpFiles(repo, (await examineFiles(repo, EVERY_FILE, context)).changed, context);
  await stripAffected(repo, revs, backup, context);
}

/**
 * Describes the shelves of every working copy, and the edits in the others, that concern the dropped files. Even a forced
 * narrowing leaves them where they are, but they cannot be committed until the clone is widened again.
 */
async function findKeptWork(repo: Repo, dropped: Scope, context: Context): Promise<string[]> {
  const problem = 'changes files that would no longer be tracked';
  const found = (await findShelves(repo, dropped, context)).map((name) => `shelf '${name}' ${problem}`);
  for (const { root } of otherWorkingCopies(repo.layout)) {
    using other = new Repo(root, repo.config.withRepository(root), repo.resources);
    for (const name of await findShelves(other, dropped, context)) found.push(`shelf '${name}' in ${root} ${problem}`);
    for (const path of await findEdits(other, dropped, context))
      found.push(`${pathToText(path)} has uncommitted changes in ${root}`);
  }
  return found;
}

/** It also notes which files are clean, which that working copy can no longer find out once the store is narrowed. */
async function findEdits(other: Repo, dropped: Scope, context: Context): Promise<readonly RepoPath[]> {
  // One that is stale cannot be compared. It will keep every file that is not plainly clean.
  if (hasStaleNarrowSpec(other)) return [];
  const { tracked, seen, changed } = await examineFiles(other, dropped, context);
  const edited = new Set(changed);
  markDroppable(
    other,
    tracked.filter((path) => !edited.has(path)),
    seen,
  );
  return changed;
}
