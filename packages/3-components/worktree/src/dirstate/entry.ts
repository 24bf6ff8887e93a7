import type fs from 'node:fs';
import type { RepoPath } from '@shoal/core';

/** What `lstat` said of a file when it was last known to be clean. */
export interface FileStamp {
  readonly mode: number;
  readonly size: number;
  /** Whole seconds. */
  readonly mtime: number;
}

export interface DirstateEntry extends FileStamp {
  /** Normal, added, removed or merged. */
  readonly state: 'n' | 'a' | 'r' | 'm';
  readonly copySource?: RepoPath;
}

/** A size or mtime that says nothing, so the contents must be compared. */
export const UNKNOWN = -1;
/** The size of a file that an uncommitted merge took from the second parent. */
export const FROM_OTHER_PARENT = -2;

/** Sizes and times are kept to 31 bits. */
const FIELD_MASK = 0x7fffffff;

export function stampOf(stats: fs.Stats): FileStamp {
  return { mode: stats.mode, size: stats.size & FIELD_MASK, mtime: Math.floor(stats.mtimeMs / 1000) & FIELD_MASK };
}

/** A tracked file: clean if it has a stamp, and otherwise to be compared. */
export function normalEntry(stamp?: FileStamp): DirstateEntry {
  return { state: 'n', mode: stamp?.mode ?? 0, size: stamp?.size ?? UNKNOWN, mtime: stamp?.mtime ?? UNKNOWN };
}

/** Whether the next commit would hold the file. */
export function isTracked(entry: DirstateEntry | undefined): boolean {
  return entry !== undefined && entry.state !== 'r';
}
