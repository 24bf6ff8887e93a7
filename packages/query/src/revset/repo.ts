import type { Rev } from '@shoal/core';

/** The first and the second parent. `NULL_REV` stands for none. */
export type Parents = readonly [Rev, Rev];

/** What a revset may ask of a repository. Nothing is asked before it is needed, and never about `NULL_REV`. */
export interface RevsetRepo {
  /** The revisions are 0 up to one less than this. */
  revisionCount(): number;
  parents(rev: Rev): Parents;
  workingParents(): Parents;
  /** The phase of every revision that is not public. */
  unpublished(): ReadonlyMap<Rev, 'draft' | 'secret'>;
  branch(rev: Rev): string;
  closesBranch(rev: Rev): boolean;
  /** Seconds since 1970. */
  date(rev: Rev): number;
  /** Every branch with its heads, closed ones too. */
  branchHeads(): ReadonlyMap<string, readonly Rev[]>;
  bookmarks(): ReadonlyMap<string, Rev>;
  activeBookmark(): string | undefined;
  /** Every tag, `tip` too. */
  tags(): ReadonlyMap<string, Rev>;
  /**
   * The revision for `.`, `tip`, `null`, a number (`-1` is the tip), a node, a name or a node's prefix. A name may hold
   * operators, so this is also tried on whole queries: it must give `undefined` for any text that it does not know.
   */
  resolveSymbol(name: string): Rev | undefined;
  /** Seconds since 1970. */
  now(): number;
}
