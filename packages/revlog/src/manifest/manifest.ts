import type { Node, RepoPath } from '@shoal/core';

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

/** The files of one changeset. Everything comes in path order. Paths are as stored: check them before use on a disk. */
export interface Manifest {
  get(path: RepoPath): ManifestEntry | undefined;
  /** Every file, or those at any depth below `folder`. */
  entries(folder?: RepoPath): Iterable<ManifestEntry>;
  /** What changes on the way from this manifest to `other`. */
  diff(other: this): Iterable<ManifestChange>;
}

/** The manifests of a repository. */
export interface ManifestLog {
  /** The null node gives the empty manifest. */
  read(node: Node): Manifest;
  /**
   * The entries that the first parent lacks, and perhaps a few that it has. This seldom builds the manifest, and so
   * does not check its hash: use it to choose what to fetch, not what to write.
   */
  added(node: Node): ManifestEntry[];
}
