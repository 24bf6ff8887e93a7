import type { FileFlag, RepoPath, Rev } from '@shoal/core';

export type PathTest = (path: RepoPath) => boolean;
export type StatusKind = 'modified' | 'added' | 'removed' | 'deleted' | 'unknown' | 'ignored' | 'clean';

/** Where a fileset is evaluated: in the files of `rev`, with their status against `base`. `rev` may be `WORKING_REV`. */
export interface FilesetScope {
  readonly rev: Rev;
  /** By default the first parent. */
  readonly base?: Rev | undefined;
}

/** A file in a revision or on the disk. As in a revset, what needs the network gives a stand-in: `undefined`. */
export interface FilesetFile {
  readonly flag: FileFlag;
  size(): number | undefined;
  contents(): Buffer | undefined;
  isCopy(): boolean | undefined;
}

/** What a fileset may ask of a repository. */
export interface FilesetRepo {
  revisions(revset: string): Rev[];
  /** For a pattern that is not a fileset. Its default kind is `glob`. */
  pattern(pattern: string): PathTest;
  status(scope: FilesetScope, kind: StatusKind): PathTest;
  /** `readsContents` warns that sizes, contents or copies will be asked for. */
  files(rev: Rev, readsContents: boolean): (path: RepoPath) => FilesetFile | undefined;
  tracked(rev: Rev): PathTest;
  ignorable(): PathTest;
  conflicts(isResolved: boolean): PathTest;
}
