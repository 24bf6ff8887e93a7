/** Edits of dirstate entries. None of these functions reads or writes the working copy. */
import type { RepoPath } from '@shoal/core';
import type { DirstateEntries } from './entries.ts';
import { isTracked, type Tracking, trackingOf, UNKNOWN, unstampedEntry } from './entry.ts';

/** Replaces an entry, and drops its stamp and copy source. If all three flags are false, the entry is deleted. */
export function setTracking(entries: DirstateEntries, path: RepoPath, tracking: Tracking): void {
  const { tracked, inFirstParent, fromMerge } = tracking;
  if (tracked || inFirstParent || fromMerge) entries.set(path, unstampedEntry(tracking));
  else entries.delete(path);
}

/**
 * Adds a file or undoes its removal, and returns true. A file that is tracked already only loses its mtime, so that
 * status compares it, and the result is false.
 */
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

/**
 * Marks a file as removed, or forgets that it was added. A file from a merge keeps its copy source, in case it is
 * tracked again.
 */
export function untrack(entries: DirstateEntries, path: RepoPath): void {
  const entry = entries.get(path);
  const tracking = trackingOf(entry);
  setTracking(entries, path, { ...tracking, tracked: false });
  if (tracking.fromMerge) setCopySource(entries, path, entry?.copySource);
}

/** Sets the copy source of a file that has an entry. `undefined` clears it. */
export function setCopySource(entries: DirstateEntries, path: RepoPath, source: RepoPath | undefined): void {
  const entry = entries.get(path);
  if (!entry || source === path || source === entry.copySource) return;
  const { copySource: _, ...rest } = entry;
  entries.set(path, source ? { ...rest, copySource: source } : rest);
}

/** Records that a merge took the file from the second parent. */
export function markFromOtherParent(entries: DirstateEntries, path: RepoPath): void {
  setTracking(entries, path, { ...trackingOf(entries.get(path)), tracked: true, fromMerge: true });
}

/** Each copy's source, by its destination. */
export function copiesOf(entries: DirstateEntries): Map<RepoPath, RepoPath> {
  return new Map(entries.nonNormal().flatMap(([path, { copySource }]) => (copySource ? [[path, copySource]] : [])));
}

/** Whether `path` is a tracked file, or a folder with a tracked file at any depth below it. */
export function hasTrackedAt(entries: DirstateEntries, path: RepoPath): boolean {
  if (isTracked(entries.get(path))) return true;
  for (const below of entries.keys(path)) if (isTracked(entries.get(below))) return true;
  return false;
}

export function trackedIn(entries: DirstateEntries): RepoPath[] {
  const removed = new Set(removedIn(entries));
  return [...entries.keys()].filter((path) => !removed.has(path));
}

/** The files that are marked as removed. */
export function removedIn(entries: DirstateEntries): RepoPath[] {
  return entries.nonNormal().flatMap(([path, { tracked }]) => (tracked ? [] : path));
}
