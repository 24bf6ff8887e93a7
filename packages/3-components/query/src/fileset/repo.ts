import type { FileFlag, RepoPath, Rev } from '@shoal/core';
import type { PathTest } from '@shoal/match';

export type StatusKind = 'modified' | 'added' | 'removed' | 'deleted' | 'unknown' | 'ignored' | 'clean';

/** Where a fileset is evaluated: in the files of `rev`, with their status against `base`. `rev` may be `WORKING_REV`. */
export interface FilesetScope {
  readonly rev: Rev;
  /** By default the first parent. */
  readonly base?: Rev | undefined;
}

/**
 * A file in a revision or on disk. As in a revset, a method that would need the network returns `undefined` as a
 * placeholder.
 */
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
  /** `readsContents` says in advance that sizes, contents or copies will be requested. */
  files(rev: Rev, readsContents: boolean): (path: RepoPath) => FilesetFile | undefined;
  tracked(rev: Rev): PathTest;
  ignorable(): PathTest;
  conflicts(isResolved: boolean): PathTest;
}
