import type { Node, RepoPath } from '@shoal/core';
import type { RevisionDelta } from '@shoal/wire';

export interface IncomingDeltas {
  changesets: RevisionDelta[];
  manifests: RevisionDelta[];
  folders: [RepoPath, RevisionDelta[]][];
  files: [RepoPath, RevisionDelta[]][];
  size: number;
}

/** The changesets, bookmarks and phases that a server has and a clone lacks, as plain data. */
export interface IncomingData extends Readonly<IncomingDeltas> {
  /** The server, the common changesets and the shallow and narrow patterns, which together decide what a bundle holds. */
  readonly basis: string;
  readonly common: readonly Node[];
  readonly heads: readonly Node[];
  /** Names are bytes, for they need not be UTF-8. */
  readonly bookmarks: readonly (readonly [Buffer, Node])[];
  readonly phases: readonly (readonly [string, string])[];
}
