import type fs from 'node:fs';
import type { FileFlag, RepoPath } from '@shoal/core';

/** The `lstat` result of a file when it was last known to be clean. */
export interface FileStamp {
  readonly mode: number;
  readonly size: number;
  /** Whole seconds. */
  readonly mtime: number;
}

/** What the dirstate knows of a file, in the terms that every version of its format can hold. */
export interface Tracking {
  /** The next commit would hold the file. */
  readonly tracked: boolean;
  readonly inFirstParent: boolean;
  /** An uncommitted merge has merged the file, or taken it from the second parent. */
  readonly fromMerge: boolean;
}

/** The stamp is unknown unless the file is tracked, is in the first parent and is not from a merge. */
export interface DirstateEntry extends Tracking, FileStamp {
  readonly copySource?: RepoPath;
}

/** Marks a size or mtime as unknown, so that the file's contents must be compared. */
export const UNKNOWN = -1;

/** Sizes and times are kept to 31 bits. */
const FIELD_MASK = 0x7fffffff;
const NO_STAMP: FileStamp = { mode: 0, size: UNKNOWN, mtime: UNKNOWN };
const NOT_TRACKED: Tracking = { tracked: false, inFirstParent: false, fromMerge: false };

export function stampOf(stats: fs.Stats): FileStamp {
  return { mode: stats.mode, size: stats.size & FIELD_MASK, mtime: Math.floor(stats.mtimeMs / 1000) & FIELD_MASK };
}

/** A tracked file of the first parent: clean if it has a stamp, and otherwise to be compared. */
export function normalEntry({ mode, size, mtime }: FileStamp = NO_STAMP): DirstateEntry {
  return { tracked: true, inFirstParent: true, fromMerge: false, mode, size, mtime };
}

export function unstampedEntry({ tracked, inFirstParent, fromMerge }: Tracking): DirstateEntry {
  return { tracked, inFirstParent, fromMerge, ...NO_STAMP };
}

export function trackingOf(entry: DirstateEntry | undefined): Tracking {
  const { tracked, inFirstParent, fromMerge } = entry ?? NOT_TRACKED;
  return { tracked, inFirstParent, fromMerge };
}

/** Whether the next commit would hold the file. */
export function isTracked(entry: DirstateEntry | undefined): boolean {
  return entry?.tracked === true;
}

/** Whether the file is tracked and came from neither parent. */
export function isAdded(entry: DirstateEntry | undefined): boolean {
  return entry?.tracked === true && !entry.inFirstParent && !entry.fromMerge;
}

/** Whether a parent has the file and the next commit would not. */
export function isRemoved(entry: DirstateEntry | undefined): boolean {
  return entry?.tracked === false;
}

/**
 * Whether the file is tracked, is in the first parent and is not from a merge. Only such an entry has a valid stamp.
 */
export function isNormal({ tracked, inFirstParent, fromMerge }: Tracking): boolean {
  return tracked && inFirstParent && !fromMerge;
}

const TYPE_MASK = 0o170000;
const LINK_TYPE = 0o120000;
const OWNER_EXECUTES = 0o100;

export function flagOfMode(mode: number): FileFlag {
  if ((mode & TYPE_MASK) === LINK_TYPE) return 'l';
  return mode & OWNER_EXECUTES ? 'x' : '';
}
