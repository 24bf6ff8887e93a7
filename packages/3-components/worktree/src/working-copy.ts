import type { RepoPath } from '@shoal/core';
import type { FileStamp } from './dirstate/entry.ts';
import type { FileWrite, SeenStats } from './file-write.ts';
import type { Candidates, ScanOptions } from './scan/scan.ts';
import type { BadPath, WalkVisitor } from './scan/walk.ts';
import type { WorkingView } from './view.ts';

/** What a file was like when it was judged. If it is no longer so, it must not be removed. */
type SeenAs = (path: RepoPath) => SeenStats | undefined;

/** The files of a working copy. Operations look at them and change them only through this. */
export interface WorkingCopy {
  view(): WorkingView;
  /** Finds the paths that may differ from the dirstate. */
  scan(options: ScanOptions, signal: AbortSignal): Promise<Candidates>;
  /** Goes through the real folders `starts` and those below, but into no nested repository. Returns the unreadable ones. */
  walk(starts: readonly RepoPath[], visitor: WalkVisitor, signal: AbortSignal): Promise<BadPath[]>;
  /** Makes every folder that `paths` need, and clears empty folders that stand in a file's place. */
  prepareFolders(paths: readonly RepoPath[]): void;
  /** Writes a file whose folder exists. It is always made anew, so the bytes never go through a link, soft or hard. */
  write(file: FileWrite, contents: Buffer): FileStamp;
  /** Like `write`, for a regular file that is complete under the system path `draft`, which the caller removes. */
  moveIntoPlace(file: FileWrite, draft: string): FileStamp;
  /** Gives `to` the contents and mode of `from`, in place of any file there. A move may leave `from` for the caller to delete. */
  copy(from: RepoPath, to: RepoPath, how: 'copy' | 'move'): void;
  /** `from` and `to` mean one file. This gives it, and the folders above it, the names that differ in `to`. */
  respell(from: RepoPath, to: RepoPath): void;
  setMode(path: RepoPath, mode: number): void;
  /** Whoever may read the file may then run it, or nobody may. */
  setExecutable(path: RepoPath, executable: boolean): void;
  /** Removes files, and the folders that this leaves empty. It stops at a file that is no longer as it was seen. */
  remove(paths: readonly RepoPath[], seen?: SeenAs): void;
  /** Like `remove`, for paths where a folder may now stand, or that a link may now lead away from. Those are skipped. */
  removeIfFiles(paths: readonly RepoPath[], seen?: SeenAs): void;
  /** Removes one file or one empty folder, and leaves its parent. */
  removeOne(path: RepoPath, kind: 'file' | 'directory'): void;
}
