import type { RepoPath } from '@shoal/core';
import type { BadPath } from '@shoal/worktree';

/** Files, grouped by how they differ from an earlier state. Each list is in path order. */
export interface StatusResult {
  readonly modified: RepoPath[];
  readonly added: RepoPath[];
  readonly removed: RepoPath[];
  /** Tracked, but gone from the disk. */
  readonly deleted: RepoPath[];
  readonly unknown: RepoPath[];
  readonly ignored: RepoPath[];
  readonly clean: RepoPath[];
  /** Named paths that do not exist, and folders that cannot be read. hg warns of each as `path: reason`. */
  readonly bad: BadPath[];
}

/** The lists whose cost grows with the whole working copy. They stay empty unless they are asked for. */
export interface StatusExtras {
  readonly unknown?: boolean | undefined;
  readonly ignored?: boolean | undefined;
  readonly clean?: boolean | undefined;
}

export function emptyStatus(): StatusResult {
  return { modified: [], added: [], removed: [], deleted: [], unknown: [], ignored: [], clean: [], bad: [] };
}

export function sortStatus(status: StatusResult): StatusResult {
  const { bad: _, ...lists } = status;
  for (const paths of Object.values(lists)) paths.sort();
  return status;
}

/** Whether anything tracked has changed. Missing files count. */
export function hasChanges({ modified, added, removed, deleted }: StatusResult): boolean {
  return modified.length + added.length + removed.length + deleted.length > 0;
}
