/** Changes to what the dirstate says of a file. None of them looks at the disk. */
import type { RepoPath } from '@shoal/core';
import type { DirstateEntries } from './entries.ts';
import { type DirstateEntry, FROM_OTHER_PARENT, isTracked, UNKNOWN } from './entry.ts';

/** What an entry's state and size spell between them. */
export interface Tracking {
  /** The next commit would hold the file. */
  readonly tracked: boolean;
  readonly inFirstParent: boolean;
  /** An uncommitted merge has merged it, or taken it from the second parent. */
  readonly fromMerge: boolean;
}

export function trackingOf(entry: DirstateEntry | undefined): Tracking {
  if (!entry) return { tracked: false, inFirstParent: false, fromMerge: false };
  const { state, size } = entry;
  const wasMerged = state === 'm' || (state === 'r' && size === UNKNOWN);
  return {
    tracked: state !== 'r',
    inFirstParent: wasMerged || (state !== 'a' && size !== FROM_OTHER_PARENT),
    fromMerge: wasMerged || (state !== 'a' && size === FROM_OTHER_PARENT),
  };
}

/** Replaces an entry, with its stamp and copy source. If none of the three holds, the entry goes. */
export function setTracking(entries: DirstateEntries, path: RepoPath, tracking: Tracking): void {
  const { tracked, inFirstParent, fromMerge } = tracking;
  if (tracked) {
    const state = fromMerge ? (inFirstParent ? 'm' : 'n') : inFirstParent ? 'n' : 'a';
    entries.set(path, { state, mode: 0, size: fromMerge ? FROM_OTHER_PARENT : UNKNOWN, mtime: UNKNOWN });
  } else if (inFirstParent || fromMerge) {
    const size = fromMerge ? (inFirstParent ? UNKNOWN : FROM_OTHER_PARENT) : 0;
    entries.set(path, { state: 'r', mode: 0, size, mtime: 0 });
  } else {
    entries.delete(path);
  }
}

/** Adds a file or takes back its removal, and returns true. One that was tracked is only marked to be compared. */
export function track(entries: DirstateEntries, path: RepoPath): boolean {
  const entry = entries.get(path);
  if (entry && isTracked(entry)) {
    entries.set(path, { ...entry, mtime: UNKNOWN });
    return false;
  }
  setTracking(entries, path, { ...trackingOf(entry), tracked: true });
  setCopySource(entries, path, entry?.copySource);
  return true;
}

/** Marks a file as removed, or forgets that it was added. What a merge knows of its source is kept for a later `track`. */
export function untrack(entries: DirstateEntries, path: RepoPath): void {
  const entry = entries.get(path);
  const tracking = trackingOf(entry);
  setTracking(entries, path, { ...tracking, tracked: false });
  if (tracking.fromMerge) setCopySource(entries, path, entry?.copySource);
}

/** Records where a file that has an entry was copied from, or with `undefined` that it was not. */
export function setCopySource(entries: DirstateEntries, path: RepoPath, source: RepoPath | undefined): void {
  const entry = entries.get(path);
  if (!entry || source === path || source === entry.copySource) return;
  const { state, mode, size, mtime } = entry;
  entries.set(path, { state, mode, size, mtime, ...(source && { copySource: source }) });
}

/** A merge took the file from the second parent. */
export function markFromOtherParent(entries: DirstateEntries, path: RepoPath): void {
  setTracking(entries, path, { ...trackingOf(entries.get(path)), tracked: true, fromMerge: true });
}

/** Each copy's source, by its destination. */
export function copiesOf(entries: DirstateEntries): Map<RepoPath, RepoPath> {
  return new Map(entries.unusual().flatMap(([path, { copySource }]) => (copySource ? [[path, copySource]] : [])));
}
