import { type FileKey, type Node, type RepoPath, type Rev, toRev } from '@shoal/core';
import type { Matcher, PatternKind } from '@shoal/match';
import type { Changeset, Manifest } from '@shoal/revlog';
import type { RevSet } from './set.ts';

/** The number that `wdir()` gives the working copy, as in hg. */
export const WORKING_REV = toRev(0x7fffffff);

/** The first and the second parent. `NULL_REV` stands for none. */
export type ParentRevs = readonly [Rev, Rev];

/** A question about what changesets record, which an index can answer without reading them. */
export type ChangesetSearch =
  | { readonly field: 'user' | 'branch'; readonly matches: (text: string) => boolean }
  | { readonly field: 'date'; readonly start: number; readonly end: number }
  /** Those that list a file that matches. Every match starts with one of `roots`. */
  | { readonly field: 'path'; readonly roots: readonly RepoPath[]; readonly matches: (path: RepoPath) => boolean }
  /** Those whose user, description or files have this text in any case, and perhaps others. */
  | { readonly field: 'text'; readonly containing: string };

/**
 * What a revset may ask of a repository. Nothing is asked before it is needed, and never about `WORKING_REV`.
 *
 * Evaluation is synchronous. Where an answer needs the network, the repository records the request and returns a
 * placeholder. The caller then fetches everything that was recorded at once, and evaluates again.
 */
export interface RevsetRepo {
  /** The revisions are those from 0 up to this one that are not in `filteredRevs`. */
  tip(): Rev;
  /** Includes the descendants of its members, so a walk towards ancestors never meets a filtered revision. */
  filteredRevs(): ReadonlySet<Rev>;
  /** Never called with `NULL_REV`. */
  parents(rev: Rev): ParentRevs;
  node(rev: Rev): Node;
  changeset(rev: Rev): Changeset;
  /** The changesets that answer `search`, ascending. */
  search(search: ChangesetSearch): RevSet;
  commonAncestor(a: Rev, b: Rev): Rev;
  workingParents(): ParentRevs;
  workingBranch(): string;
  /** The phase of every revision that is not public. */
  unpublished(): ReadonlyMap<Rev, string>;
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
  /** The error for a name that `resolveSymbol` does not know. */
  unknownSymbol(name: string): Error;
  /** The one revision whose node starts with `hex`. */
  resolveHex(hex: string): Rev | undefined;
  /** The items of `[revsetalias]`. */
  aliases(): readonly { readonly name: string; readonly value: string }[];
  warn(text: string): void;
  /** Seconds since 1970. */
  now(): number;
  readonly evolution: RevsetEvolution;
  readonly files: RevsetFiles;
  readonly working: RevsetWorkingCopy;
  readonly external: RevsetExternalData;
}

export type EvolutionState = 'obsolete' | 'extinct' | 'hidden' | 'orphan' | 'phase-divergent' | 'content-divergent';

/** What obsolescence markers say. Filtered revisions are left out. */
export interface RevsetEvolution {
  inState(state: EvolutionState): Rev[];
  /** `revs`, and all that they became or came from. */
  related(direction: 'successors' | 'predecessors', revs: readonly Rev[]): Rev[];
}

export type WorkingChange = 'added' | 'modified' | 'removed';

/** What a commit of the working copy would record. */
export interface RevsetWorkingCopy {
  readonly user: () => string;
  /** Its parents may raise it. */
  readonly lowestPhase: () => string;
  /** The placeholder is an empty list. */
  readonly changed: (change: WorkingChange) => readonly RepoPath[];
}

/** A file revision, with links to its ancestors. */
export interface FileRevisionNode extends FileKey {
  /** For a copy, one of the parents is its source. */
  readonly parents: readonly FileRevisionNode[];
}

/** Which changesets introduced file revisions. The same change may have been made on several lines. */
export interface FileLinks {
  /** For each revision of `paths`, the first changeset that has it. */
  ofFiles(paths: readonly RepoPath[]): Rev[];
  /** The first changeset that has `key`. */
  linkRev(key: FileKey): Rev | undefined;
  /** Says that these files are about to be asked about. */
  load(paths: Iterable<RepoPath>): void;
  /** The changeset that introduced `key` among `rev`, which has it, and its ancestors. */
  introducedIn(key: FileKey, rev: Rev): Rev;
  /** The changeset that introduced `key`, which is a parent of a file revision that `child` introduced. */
  introducedBefore(key: FileKey, child: Rev): Rev;
}

export interface RevsetFiles {
  manifest(rev: Rev): Manifest;
  /** As `manifest`, with the files outside a narrow clone, whose contents cannot be read. */
  storedManifest(rev: Rev): Manifest;
  /** A fileset may select different files in each revision. Any other pattern selects the same ones. */
  matcher(pattern: string, defaultKind: PatternKind): (rev: Rev) => Matcher;
  /** The file that `pattern` names, unless it starts with a kind such as `glob:`. */
  plainPath(pattern: string): RepoPath | undefined;
  tracked(matcher: Matcher): RepoPath[];
  /** The placeholder is `undefined`. */
  contents(key: FileKey): Buffer | undefined;
  /** The file revision with all its ancestors. The placeholder is `undefined`. */
  fileRevision(key: FileKey): FileRevisionNode | undefined;
  readonly links: FileLinks;
  /**
   * Wraps a test that reads contents while the set is iterated, not while it is built, so that its fetches are batched.
   */
  inBatches(test: (rev: Rev) => boolean): (rev: Rev) => boolean;
}

export type BisectMark = 'good' | 'bad' | 'skip' | 'current';

/** The data that predicates need besides the history: servers, files and the state of unfinished commands. */
export interface RevsetExternalData {
  bisectMarks(mark: BisectMark): Rev[];
  /** The sides of the merge that the merge state describes. */
  conflictSide(side: 'local' | 'other'): Rev | undefined;
  /** The lines of a file that `nodefromfile()` names. */
  linesOf(file: string): string[];
  /** The lines of a source in `[extdata]`. */
  externalData(source: string): string[];
  /**
   * For each destination, the heads of the changesets that it has in common with this clone. The placeholder is an
   * empty list.
   */
  sharedHeads(destination: string | undefined): readonly (readonly Rev[])[];
  /** Resolves `name` on a server. The placeholder is `undefined`. */
  remoteRevision(name: string, source: string | undefined): Rev | undefined;
}
