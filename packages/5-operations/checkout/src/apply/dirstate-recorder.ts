/** How updates and merges change the dirstate. */
import { type Node, NULL_NODE, type RepoPath } from '@shoal/core';
import type { Manifest } from '@shoal/revlog';
import {
  type Dirstate,
  type DirstateEntries,
  type FileStamp,
  markFromOtherParent,
  normalEntry,
  setCopySource,
  setTracking,
  trackingOf,
} from '@shoal/worktree';
import type { MergeAction } from '../plan/actions.ts';

const ADDED = { tracked: true, inFirstParent: false, fromMerge: false };
const REMOVED = { tracked: false, inFirstParent: true, fromMerge: false };

/**
 * Records each action in the dirstate. The entry depends on whether the other side becomes the first parent or the
 * second.
 */
export class DirstateRecorder {
  private readonly entries: DirstateEntries;

  constructor(private readonly dirstate: Dirstate) {
    this.entries = dirstate.entries;
  }

  private get isMerge(): boolean {
    return this.dirstate.p2 !== NULL_NODE;
  }

  forgot(path: RepoPath): void {
    this.entries.delete(path);
  }

  removed(path: RepoPath): void {
    if (this.isMerge) setTracking(this.entries, path, REMOVED);
    else this.forgot(path);
  }

  got(path: RepoPath, stamp?: FileStamp): void {
    if (this.isMerge) markFromOtherParent(this.entries, path);
    else this.entries.set(path, normalEntry(stamp));
  }

  changedMode(path: RepoPath): void {
    this.entries.set(path, normalEntry());
  }

  /** The other side deleted the file, and the local one stays. */
  kept(path: RepoPath, wasCommitted: boolean): void {
    setTracking(this.entries, path, { ...ADDED, inFirstParent: this.isMerge && wasCommitted });
  }

  /** The file moved because its folder was renamed. */
  relocated(path: RepoPath, from: RepoPath): void {
    setTracking(this.entries, path, { ...ADDED, inFirstParent: !this.isMerge });
    if (this.isMerge) setCopySource(this.entries, path, from);
  }

  merged(path: RepoPath, { local, other, moves }: MergeAction): void {
    if (!local || !other) return;
    if (moves) this.removed(local);
    if (this.isMerge) {
      setTracking(this.entries, path, { tracked: true, inFirstParent: local === path, fromMerge: true });
      if (local !== other.path) setCopySource(this.entries, path, local === path ? other.path : local);
    } else if (other.path === path) this.entries.set(path, normalEntry());
  }
}

/**
 * Sets the working copy's parents. If there is no second parent, entries lose their merge flag, and copy records that
 * make no sense against `manifest`, the new first parent's, are dropped.
 */
export function setParents(dirstate: Dirstate, p1: Node, p2: Node, manifest: Manifest): void {
  const { entries } = dirstate;
  dirstate.p1 = p1;
  dirstate.p2 = p2;
  if (p2 !== NULL_NODE) return;
  for (const [path, entry] of entries.nonNormal()) {
    const tracking = trackingOf(entry);
    if (tracking.fromMerge) setTracking(entries, path, { ...tracking, fromMerge: false });
    if (!entry.copySource) continue;
    const [isNew, hasSource] = [!manifest.get(path), manifest.get(entry.copySource)];
    const staysCopy = tracking.fromMerge ? isNew && hasSource : !isNew || hasSource;
    setCopySource(entries, path, staysCopy ? entry.copySource : undefined);
  }
}
