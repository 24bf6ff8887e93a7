/**
 * An entry says what one command changed, with the values on both sides. It is not a snapshot to go back to: undo turns
 * the change round and applies it to the present, and so leaves alone what others have done to the store.
 */
import type { FileFlag, Node, RepoPath } from '@shoal/core';
import type { SentToServer } from '@shoal/repo';

export interface Entry {
  readonly id: number;
  /** `outside` is all that happened between two recorded commands. */
  readonly kind: 'command' | 'outside' | 'undo' | 'redo';
  readonly timeMs: number;
  readonly command: string;
  /** For an undo or a redo: the entry that it turned round, and the command that it all began with. */
  readonly reverts?: { readonly id: number; readonly command: string } | undefined;
  readonly history?: HistoryChange | undefined;
  readonly working?: WorkingChange | undefined;
  readonly pushes?: readonly SentToServer[] | undefined;
  /** In a narrow clone, a hash of the narrowspec under which it began. */
  readonly narrowspec?: string | undefined;
  /** Why it cannot be taken back, as a clause. */
  readonly obstacle?: string | undefined;
}

export interface Sides<Value> {
  readonly before: Value;
  readonly after: Value;
}

/** A side is `undefined` where the name did not exist. */
export interface Move<Value> {
  readonly name: string;
  readonly before?: Value | undefined;
  readonly after?: Value | undefined;
}

export type NodeAndPhase = readonly [node: Node, phase: number];

export interface HistoryChange {
  readonly added: readonly NodeAndPhase[];
  readonly removed: readonly NodeAndPhase[];
  /** What was removed, in the order of the strips. */
  readonly stripped: readonly SavedChangesets[];
  /** For an undo or a redo: the bundles that hold what it adds, in the order in which they apply. */
  readonly sources?: readonly string[] | undefined;
  readonly phases: readonly (Sides<number> & { readonly node: Node })[];
  readonly bookmarks: readonly Move<Node>[];
  /** The moves of bookmarks that other working copies keep for themselves. */
  readonly bookmarksElsewhere: readonly Sides<Node>[];
  /** Each is an obsstore in base64, or is empty. */
  readonly addedMarkers: string;
  readonly removedMarkers: string;
}

export interface SavedChangesets {
  /** The object that is their bundle. A shallow file's revisions are not in it. */
  readonly bundle: string;
  /** What gc must keep for the drafts among them: their parents, and the revisions that they brought. */
  readonly bases: readonly Node[];
  readonly files: readonly { readonly path: RepoPath; readonly node: Node }[];
}

export interface Position {
  readonly parents: readonly [Node, Node];
  readonly branch: string;
  readonly bookmark?: string | undefined;
}

/** A file in `.hg`, such as a part of a shelf or of the merge state. */
export interface StateFile {
  readonly object: string;
  /** Shelves are listed in this order. */
  readonly mtimeMs: number;
}

export interface WorkingChange {
  readonly position: Sides<Position>;
  readonly stateFiles: readonly Move<StateFile>[];
  /** Unknown for what happened outside. */
  readonly files?: FileChanges | undefined;
}

export interface FileChanges {
  /** The working files that were written or removed. After a commit there are none, although the parent has moved. */
  readonly written: readonly RepoPath[];
  /** Those of them that were not as in the first parent. */
  readonly versions: Sides<readonly (readonly [RepoPath, FileVersion])[]>;
  /** The dirstate's entries, other than those of plain files of the first parent. */
  readonly marks: Sides<readonly Mark[]>;
  /** Whether an update or a merge ran. */
  readonly wasCheckout: boolean;
  /** A hash of the sparse rules, if there were any. */
  readonly sparseRules?: string | undefined;
}

export type FileVersion =
  | { readonly kind: 'absent' | 'first-parent' | 'second-parent' }
  /** The contents are saved only for the side before the change. */
  | { readonly kind: 'contents'; readonly object: string; readonly flag: FileFlag }
  /** Beyond the limit of bytes. */
  | { readonly kind: 'unsaved'; readonly size: number; readonly mtimeMs: number };

export interface Mark {
  readonly path: RepoPath;
  readonly tracked: boolean;
  readonly inFirstParent: boolean;
  readonly fromMerge: boolean;
  readonly copySource?: RepoPath | undefined;
}

/** The objects that an entry may need. */
export function objectsOf({ history, working }: Entry): string[] {
  const versions = working?.files ? [...working.files.versions.before, ...working.files.versions.after] : [];
  return [
    ...(history?.stripped.map(({ bundle }) => bundle) ?? []),
    ...(history?.sources ?? []),
    ...(working?.stateFiles.flatMap(({ before, after }) => [before?.object ?? [], after?.object ?? []].flat()) ?? []),
    ...versions.flatMap(([, version]) => (version.kind === 'contents' ? version.object : [])),
  ];
}

/** The names whose values differ. */
export function movesBetween<Value>(
  before: Iterable<readonly [string, Value]>,
  after: Iterable<readonly [string, Value]>,
  keyOf: (value: Value | undefined) => unknown = (value) => value,
): Move<Value>[] {
  const [old, now] = [new Map(before), new Map(after)];
  return [...new Set([...old.keys(), ...now.keys()])]
    .map((name) => ({ name, before: old.get(name), after: now.get(name) }))
    .filter((move) => keyOf(move.before) !== keyOf(move.after));
}

export function areSameParents(a: Position['parents'], b: Position['parents']): boolean {
  return a[0] === b[0] && a[1] === b[1];
}
