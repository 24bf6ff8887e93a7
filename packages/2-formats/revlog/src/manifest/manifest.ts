import type { FileKey, Node, RepoPath, Scope } from '@shoal/core';
import type { Ancestry, Revlog } from '../revlog/revlog.ts';
import type { Transaction } from '../transaction/transaction.ts';

/** A plain file, an executable one, or a symbolic link. */
export type FileFlag = '' | 'x' | 'l';

export interface ManifestEntry {
  readonly path: RepoPath;
  readonly node: Node;
  readonly flag: FileFlag;
}

/** A file that differs between two manifests. It is missing from one of them at most. */
export interface ManifestChange {
  readonly path: RepoPath;
  readonly before: ManifestEntry | undefined;
  readonly after: ManifestEntry | undefined;
}

/** What each path becomes. `undefined` removes it. */
export type ManifestEdits = ReadonlyMap<RepoPath, Omit<ManifestEntry, 'path'> | undefined>;

/**
 * The files of one changeset. Everything comes in path order, and what lies outside a `scope` is not even read. Paths are
 * as stored: check them before use on a disk.
 */
export interface Manifest {
  get(path: RepoPath): ManifestEntry | undefined;
  /** Every file, or those at any depth below `folder`. */
  entries(folder?: RepoPath, scope?: Scope): Iterable<ManifestEntry>;
  /** What changes on the way from this manifest to `other`. */
  diff(other: this, scope?: Scope): Iterable<ManifestChange>;
}

/** Gives the stored text of one revision of one folder. A flat manifest is all in the root folder. */
export type FolderTexts = (folder: RepoPath, node: Node) => Buffer;

/** The manifests of a repository, flat or trees. As a revlog, it is that of the root folder. */
export interface ManifestLog extends Revlog {
  readonly hasTrees: boolean;
  /** The null node gives the empty manifest. `texts` stands in for the store, to read what is not in it yet. */
  read(node: Node, texts?: FolderTexts): Manifest;
  /**
   * The entries that the first parent lacks, and perhaps a few that it has. This seldom builds the manifest, and so
   * does not check its hash: use it to choose what to fetch, not what to write.
   */
  added(node: Node, scope?: Scope): ManifestEntry[];
  /** Adds the manifest that `edits` make of its first parent. */
  addEdited(transaction: Transaction, ancestry: Ancestry, edits: ManifestEdits): Node;
  /** The revisions of folders below the root that a manifest has and its parents do not. */
  newFolders(node: Node): FileKey[];
  /** Makes the manifest that `wanted` names quick for later commands to read, if this one found reading slow. */
  keepSnapshot(wanted: () => Node): void;
  /** The revlog of a folder below the root. */
  folderLog(folder: RepoPath): Revlog;
}
