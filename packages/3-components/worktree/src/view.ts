import type { Stats } from 'node:fs';
import type { RepoPath } from '@shoal/core';

/**
 * Read access to a working copy that never follows a symbolic link. A view caches which paths are folders, so take a
 * new one after any write.
 */
export interface WorkingView {
  readonly root: string;
  /**
   * The stats of whatever is at `path`, or `undefined` if nothing is, or if one of its parents is not a real folder.
   */
  lstat(path: RepoPath): Stats | undefined;
  /** The stats of a regular file or a symbolic link, which are the two kinds that can be tracked. */
  file(path: RepoPath): Stats | undefined;
  /** Like `file`, but an inaccessible file counts as absent, as it does for hg's status. */
  visibleFile(path: RepoPath): Stats | undefined;
  isFolder(path: RepoPath): boolean;
  /** Like `isFolder`, but false for an inaccessible folder. */
  isVisibleFolder(path: RepoPath): boolean;
  /** The outermost folder above `path` that is a repository of its own. */
  nestedRepoAround(path: RepoPath): RepoPath | undefined;
  /** A file's contents, or a link's target. */
  read(path: RepoPath, stats: Stats): Buffer;
  /** The names in a folder, with one char for each byte. */
  list(folder: RepoPath): string[];
  /** Everything below `folder` that is not a folder itself. */
  filesBelow(folder: RepoPath): Iterable<RepoPath>;
  /** The absolute path for system calls, for streaming a file that is too large to read whole. */
  systemPath(path: RepoPath): string | Buffer;
  /** Whether names that differ only in case mean one file. */
  foldsCase(): boolean;
  /**
   * Whether names that differ only in Unicode form mean one file. This may write a probe file, so call it only if no
   * existing file can show the answer.
   */
  foldsForm(): boolean;
}
