/** Paths are from the root, with `/`, and in order. */
export interface Status {
  readonly modified: string[];
  readonly added: string[];
  readonly removed: string[];
  /** Tracked, but gone from the disk. */
  readonly deleted: string[];
  readonly unknown: string[];
  /** Empty unless it was asked for. */
  readonly ignored: string[];
  /** Empty unless it was asked for. */
  readonly clean: string[];
}

/** Counts of files. With `unresolved` ones, the working copy holds conflicts. */
export interface UpdateResult {
  readonly updated: number;
  readonly merged: number;
  readonly removed: number;
  readonly unresolved: number;
}

/** Paths are from the root, with `/`, and in order. */
export interface ChangedFiles {
  readonly modified: string[];
  readonly added: string[];
  readonly removed: string[];
}

export interface Changeset {
  readonly rev: number;
  readonly node: string;
  /** The nodes of its parents. A first changeset has none. */
  readonly parents: string[];
  readonly user: string;
  readonly date: Date;
  /** The author's time zone, in seconds west of UTC. */
  readonly offset: number;
  readonly branch: string;
  readonly description: string;
  readonly files: string[];
  readonly phase: 'public' | 'draft' | 'secret';
  readonly bookmarks: string[];
}

export interface WorkingCopyChange {
  /** The files that were written, created or removed since the last change, by anyone. Ignored files are left out. */
  readonly paths: string[];
  /** The node of the working copy's first parent. */
  readonly parent: string;
  readonly status: Status;
}

/** The files are those of the cache: packs, their indexes and loose blobs. */
export interface RepackResult {
  /** Whether it did nothing because another repack was running. */
  readonly skipped: boolean;
  readonly filesBefore: number;
  readonly filesAfter: number;
  readonly bytesBefore: number;
  readonly bytesAfter: number;
}

/** What a gc did, or in a dry run would do. */
export interface GcResult {
  readonly bytesBefore: number;
  readonly bytesAfter: number;
  /** How many revisions were dropped from packs. */
  readonly droppedRevisions: number;
  /** The roots of the deleted clones that the cache no longer keeps files for. */
  readonly forgottenClones: string[];
}
