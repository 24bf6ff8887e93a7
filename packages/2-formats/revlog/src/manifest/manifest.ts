import type { FileFlag, FileKey, Node, RepoPath, Scope } from '@shoal/core';
import type { RevisionLinks } from '../revlog/revisions.ts';
import type { Revlog } from '../revlog/revlog.ts';
import type { Transaction } from '../transaction/transaction.ts';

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
 * The files of one changeset. Results are in path order, and whatever lies outside a `scope` is not read at all. Paths
 * are as stored, so audit them before using them on disk.
 */
export interface Manifest {
  get(path: RepoPath): ManifestEntry | undefined;
  /** Every file, or those at any depth below `folder`. */
  entries(folder?: RepoPath, scope?: Scope): Iterable<ManifestEntry>;
  /** The changes from this manifest to `other`. */
  diff(other: this, scope?: Scope): Iterable<ManifestChange>;
}

/** Gives the stored text of one revision of one folder. A flat manifest is all in the root folder. */
export type FolderTexts = (folder: RepoPath, node: Node) => Buffer;

/**
 * The manifests of a repository, flat or trees. Its `Revlog` members are those of the root folder's revlog. In a narrow
 * clone, only `readStored` tells of a file outside the narrowspec, and `addEdited` keeps such files as they are.
 */
export interface ManifestLog extends Revlog {
  readonly hasTrees: boolean;
  /** Whether the store lacks `node` because the clone tracks nothing. Such a manifest reads as empty. */
  isLeftOut(node: Node): boolean;
  /**
   * The null node gives the empty manifest. `texts` is read instead of the store, for manifests that are not stored
   * yet.
   */
  read(node: Node, texts?: FolderTexts): Manifest;
  /**
   * As `read`, with the entries outside a narrowspec, whose file revisions are not to be read. As in hg, a folder whose
   * tree is outside is a single entry, with a path that ends in `/`.
   */
  readStored(node: Node): Manifest;
  /**
   * The entries that the first parent lacks, and perhaps a few that it has. This seldom builds the manifest, and so
   * does not check its hash: use it to choose what to fetch, not what to write.
   */
  added(node: Node, scope?: Scope): ManifestEntry[];
  /**
   * The nodes of `paths`, which the manifest's changeset lists as changed. A file that is as in a parent may be left out.
   * Like `added`, this seldom builds the manifest.
   */
  changedNodes(node: Node, paths: readonly RepoPath[]): (Node | undefined)[];
  /** As `read(node).get(path)`, for a caller that looks up one file in many manifests. It seldom builds them. */
  entryOf(node: Node, path: RepoPath): ManifestEntry | undefined;
  /** Adds the manifest that results from applying `edits` to its first parent. */
  addEdited(transaction: Transaction, links: RevisionLinks, edits: ManifestEdits): Node;
  /** The revisions of folders below the root that a manifest has and its parents do not, of those that it `enters`. */
  newFolders(node: Node, enters?: (folder: RepoPath) => boolean): FileKey[];
  /** If this command found manifests slow to rebuild, saves the one that `wanted` names whole, for later commands. */
  updateFulltextCache(wanted: () => Node): void;
  /** The revlog of a folder below the root. */
  folderLog(folder: RepoPath): Revlog;
}

/** Whether an entry of `readStored` stands for a whole folder. */
export function isAbsentTree(path: RepoPath): boolean {
  return path.endsWith('/');
}
