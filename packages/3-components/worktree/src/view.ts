import type { Stats } from 'node:fs';
import type { RepoPath } from '@shoal/core';

/**
 * One look at a working copy, which never follows a link. A view remembers which folders are real, so take a new one
 * after any write.
 */
export interface WorkingView {
  readonly root: string;
  /** Whatever is at `path`, if real folders lead to it. */
  lstat(path: RepoPath): Stats | undefined;
  /** A regular file or a link: the two things that can be tracked. */
  file(path: RepoPath): Stats | undefined;
  /** Like `file`, but a file that may not be looked at counts as absent, as it does for hg's status. */
  visibleFile(path: RepoPath): Stats | undefined;
  isFolder(path: RepoPath): boolean;
  /** Like `isFolder`, but false for a folder that may not be looked at. */
  isVisibleFolder(path: RepoPath): boolean;
  /** The outermost folder above `path` that is a repository of its own. */
  nestedRepoAround(path: RepoPath): RepoPath | undefined;
  /** A file's contents, or a link's target. */
  read(path: RepoPath, stats: Stats): Buffer;
  /** The names in a folder, with one char for each byte. */
  list(folder: RepoPath): string[];
  /** Everything below `folder` that is not a folder itself. */
  filesBelow(folder: RepoPath): Iterable<RepoPath>;
  /** The name by which the system opens the file, for contents that are too large to read whole. */
  systemPath(path: RepoPath): string | Buffer;
  /** Whether names that differ only in case mean one file. */
  foldsCase(): boolean;
  /** The same for Unicode form. This may write a file, so ask only where no file that exists can show the answer. */
  foldsForm(): boolean;
}
