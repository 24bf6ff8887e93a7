/** Changes to what the dirstate says of a file. None of them looks at the disk. */
import type { RepoPath } from '@shoal/core';
import type { DirstateEntries } from './entries.ts';
import { isTracked, type Tracking, trackingOf, UNKNOWN, unstampedEntry } from './entry.ts';

/** Replaces an entry, with its stamp and copy source. If none of the three holds, the entry goes. */
export function setTracking(entries: DirstateEntries, path: RepoPath, tracking: Tracking): void {
  const { tracked, inFirstParent, fromMerge } = tracking;
  if (tracked || inFirstParent || fromMerge) entries.set(path, unstampedEntry(tracking));
  else entries.delete(path);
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
  const { copySource: _, ...rest } = entry;
  entries.set(path, source ? { ...rest, copySource: source } : rest);
}

/** A merge took the file from the second parent. */
export function markFromOtherParent(entries: DirstateEntries, path: RepoPath): void {
  setTracking(entries, path, { ...trackingOf(entries.get(path)), tracked: true, fromMerge: true });
}

/** Each copy's source, by its destination. */
export function copiesOf(entries: DirstateEntries): Map<RepoPath, RepoPath> {
  return new Map(entries.nonNormal().flatMap(([path, { copySource }]) => (copySource ? [[path, copySource]] : [])));
}
