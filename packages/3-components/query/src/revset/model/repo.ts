import { type FileKey, type Node, type RepoPath, type Rev, toRev } from '@shoal/core';
import type { Matcher, PatternKind } from '@shoal/match';
import type { Changeset, Manifest } from '@shoal/revlog';

/** The number that `wdir()` gives the working copy, as in hg. */
export const WORKING_REV = toRev(0x7fffffff);

/** The first and the second parent. `NULL_REV` stands for none. */
export type Parents = readonly [Rev, Rev];

/**
 * What a revset may ask of a repository. Nothing is asked before it is needed, and never about `WORKING_REV`.
 *
 * Evaluation is synchronous. Where an answer needs the network, the repository notes the question and gives a stand-in,
 * and whoever started the evaluation gets all the answers at once and evaluates again.
 */
export interface RevsetRepo {
  /** The revisions are those from 0 up to this one that are not in `filteredRevs`. */
  tip(): Rev;
  /** It includes the descendants of its members, so a walk towards ancestors never meets one. */
  filteredRevs(): ReadonlySet<Rev>;
  /** Never asked about `NULL_REV`. */
  parents(rev: Rev): Parents;
  node(rev: Rev): Node;
  changeset(rev: Rev): Changeset;
  commonAncestor(a: Rev, b: Rev): Rev;
  workingParents(): Parents;
  workingBranch(): string;
  /** The phase of every revision that is not public. */
  unpublished(): ReadonlyMap<Rev, 'draft' | 'secret'>;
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
  /** The one revision whose node starts with `hex`. */
  resolveHex(hex: string): Rev | undefined;
  /** The items of `[revsetalias]`. */
  aliases(): readonly { readonly name: string; readonly value: string }[];
  warn(text: string): void;
  /** Seconds since 1970. */
  now(): number;
  readonly files: RevsetFiles;
  readonly outside: RevsetOutside;
}

/** A file revision in its history. */
export interface FileVersion extends FileKey {
  /** For a copy, one of them is its source. */
  readonly parents: readonly FileVersion[];
  /** The changeset that first brought it, which may be on another branch or not be here at all. */
  link(): Rev | undefined;
}

export interface RevsetFiles {
  manifest(rev: Rev): Manifest;
  /** A fileset selects other files in each revision, and any other pattern the same ones. */
  matcher(pattern: string, defaultKind: PatternKind): (rev: Rev) => Matcher;
  /** The file that `pattern` names, unless it starts with a kind such as `glob:`. */
  plainPath(pattern: string): RepoPath | undefined;
  tracked(matcher: Matcher): RepoPath[];
  /** The stand-in is `undefined`. */
  contents(key: FileKey): Buffer | undefined;
  /** With all its ancestors. The stand-in is `undefined`. */
  version(key: FileKey): FileVersion | undefined;
  /** Like `version`, but it gives up instead of fetching. */
  cachedVersion(key: FileKey): FileVersion | undefined;
  /** A test that reads contents while the set is listed, and not while it is built, must be wrapped in this. */
  inBatches(test: (rev: Rev) => boolean): (rev: Rev) => boolean;
}

export type BisectMark = 'good' | 'bad' | 'skip' | 'current';

/** What lies outside the history. */
export interface RevsetOutside {
  bisectMarks(mark: BisectMark): Rev[];
  /** The sides of the merge that the merge state describes. */
  conflictSide(side: 'local' | 'other'): Rev | undefined;
  hasObsolescenceMarkers(): boolean;
  /** The lines of a file that `nodefromfile()` names. */
  linesOf(file: string): string[];
  /** The lines of a source in `[extdata]`. */
  externalData(source: string): string[];
  /** The heads of what each destination has too. The stand-in is no destination. */
  sharedHeads(destination: string | undefined): readonly (readonly Rev[])[];
  /** What a server means by `name`. The stand-in is `undefined`. */
  remoteRevision(name: string, source: string | undefined): Rev | undefined;
}
