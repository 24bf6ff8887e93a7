import { comparePaths, type RepoPath } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { Manifest } from '@shoal/revlog';
import type { StatusResult } from '@shoal/status';
import { type DirstateEntries, isAdded, isRemoved } from '@shoal/worktree';

/**
 * The actions, in the order in which they are carried out. The first three stop tracking a file, and the others write
 * one.
 */
export const REVERT_ACTIONS = ['forget', 'remove', 'drop', 'revert', 'add', 'undelete'] as const;

export interface RevertStep {
  readonly path: RepoPath;
  readonly action: (typeof REVERT_ACTIONS)[number];
  /**
   * When to back up the working file, which may be the user's only copy. A file that is missing now may exist again by
   * then.
   */
  readonly backup: 'always' | 'if-different' | 'never';
  readonly wasNamed: boolean;
}

/** All that the plan of a revert depends on. */
export interface RevertInputs {
  readonly entries: Pick<DirstateEntries, 'get'>;
  /** The target's files. */
  readonly manifest: Pick<Manifest, 'get'>;
  readonly matcher: Pick<Matcher, 'matches' | 'isExact'>;
  /** The status of the working copy against the target. */
  readonly changes: StatusResult;
  /** The status of the working copy against its parent, which is what is uncommitted. */
  readonly local: StatusResult;
  /** Whether the target is the working copy's parent. */
  readonly isParent: boolean;
}

/** What it takes to make the files that match as they are in the target, in path order. */
export function planRevert({ entries, manifest, matcher, changes, local, isParent }: RevertInputs): RevertStep[] {
  const [modifiedHere, removedHere] = [new Set(local.modified), new Set(local.removed)];
  const missing = new Set(changes.deleted);
  const edited = new Set([...local.modified, ...local.added]);

  const steps = new Map<RepoPath, RevertStep>();
  const plan = (path: RepoPath, action: RevertStep['action'], backup: RevertStep['backup'] = 'never') =>
    steps.set(path, { path, action, backup, wasNamed: matcher.isExact(path) });
  for (const path of [...changes.modified, ...changes.added, ...changes.deleted]) {
    if (manifest.get(path)) plan(path, 'revert', edited.has(path) || missing.has(path) ? 'always' : 'never');
    else if (isAdded(entries.get(path))) plan(path, 'forget');
    else if (missing.has(path) || (!isParent && modifiedHere.has(path))) plan(path, 'drop', 'always');
    else plan(path, 'remove');
  }
  for (const path of changes.removed) plan(path, removedHere.has(path) ? 'undelete' : 'add', 'if-different');
  // Reverting the new name of a renamed file also restores the old name.
  for (const path of edited) {
    const source = entries.get(path)?.copySource;
    if (!source || matcher.matches(source) || !isRemoved(entries.get(source)) || !manifest.get(source)) continue;
    steps.set(source, { path: source, action: 'undelete', backup: 'if-different', wasNamed: true });
  }

  return [...steps.values()].sort((a, b) => comparePaths(a.path, b.path));
}
