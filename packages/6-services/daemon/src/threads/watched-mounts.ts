import fs from 'node:fs';
import { ignoringIoErrors } from '@shoal/core';
import { describeMounts, readMounts } from '../protocol/mounts.ts';

interface Watchers {
  has(root: string): boolean;
  release(root: string): void;
}

/**
 * Detects mount changes. A watch stays on the folder that it was put on, and misses whatever is mounted over it later.
 */
export class WatchedMounts {
  /** The mounts above and inside each clone at the last check, by the clone's root. */
  private readonly seen = new Map<string, string>();

  constructor(private readonly watchers: Watchers) {}

  /**
   * Call this before each use of a watcher. It releases the watcher if the clone's mounts have changed, and returns
   * whether the clone can be watched.
   */
  mayWatch(root: string): boolean {
    for (const known of this.seen.keys()) if (!this.watchers.has(known)) this.seen.delete(known);
    const real = ignoringIoErrors(() => fs.realpathSync.native(root)) ?? root;
    const mounts = (readMounts('self') ?? []).filter(({ point }) => contains(point, real) || contains(real, point));
    const description = describeMounts(mounts);
    if (this.seen.get(root) !== description) this.watchers.release(root);
    this.seen.set(root, description);
    // A clone with a bind-mounted file cannot be watched: writes to that file are reported to its source folder.
    return mounts.every(
      ({ point }) => contains(point, real) || ignoringIoErrors(() => fs.lstatSync(point).isDirectory()),
    );
  }
}

function contains(folder: string, path: string): boolean {
  return folder === '/' || `${path}/`.startsWith(`${folder}/`);
}
