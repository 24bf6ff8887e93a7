import type { RepoPath } from '@shoal/core';
import type { FileStamp } from './dirstate/entry.ts';
import type { ExpectedStats, FileWrite } from './file-write.ts';
import type { Candidates, ScanOptions } from './scan/scan.ts';
import type { BadPath, WalkVisitor } from './scan/walk.ts';
import type { WorkingView } from './view.ts';

/** Gives the stats that a file had when the caller decided to remove it. A file that no longer has them must stay. */
type ExpectedStatsOf = (path: RepoPath) => ExpectedStats | undefined;

/** The files of a working copy. Operations read and change them only through this interface. */
export interface WorkingCopy {
  view(): WorkingView;
  /** Finds the paths that may differ from the dirstate. */
  scan(options: ScanOptions, signal: AbortSignal): Promise<Candidates>;
  /**
   * Walks the real folders `starts` and those below them, except nested repositories. Returns the unreadable folders.
   */
  walk(starts: readonly RepoPath[], visitor: WalkVisitor, signal: AbortSignal): Promise<BadPath[]>;
  /** Makes every folder that `paths` need, and clears empty folders that stand in a file's place. */
  prepareFolders(paths: readonly RepoPath[]): void;
  /**
   * Writes a file whose folder exists. The file is always created anew, so the write never goes through a symbolic or
   * hard link.
   */
  write(file: FileWrite, contents: Buffer): FileStamp;
  /**
   * Like `write`, for a regular file whose contents are already in the file `draft`. The caller removes `draft` if it
   * remains.
   */
  moveIntoPlace(file: FileWrite, draft: string): FileStamp;
  /** Gives `to` the contents and mode of `from`, in place of any file there. A move may leave `from` for the caller to delete. */
  copy(from: RepoPath, to: RepoPath, how: 'copy' | 'move'): void;
  /** `from` and `to` are two spellings of one file. Renames the file and its parent folders to the spelling of `to`. */
  respell(from: RepoPath, to: RepoPath): void;
  setMode(path: RepoPath, mode: number): void;
  /** Sets the execute bit for everyone who may read the file, or clears all execute bits. */
  setExecutable(path: RepoPath, executable: boolean): void;
  /**
   * Removes files, and the folders that this leaves empty. It throws at a file that no longer has its expected stats.
   */
  remove(paths: readonly RepoPath[], expectedOf?: ExpectedStatsOf): void;
  /** Like `remove`, but skips a path that is now a folder, or whose parent is no longer a real folder. */
  removeIfFiles(paths: readonly RepoPath[], expectedOf?: ExpectedStatsOf): void;
  /** Removes one file or one empty folder, and leaves its parent. */
  removeOne(path: RepoPath, kind: 'file' | 'directory'): void;
}
