import fs from 'node:fs';
import { ignoringDisk } from '@shoal/core';
import { describeMounts, readMounts } from '../protocol/mounts.ts';
import type { Watchers } from './watchers.ts';

/** A watch stays on the folder that it was put on, and hears nothing of what is mounted over that later. */
export class WatchedMounts {
  /** By a clone's root, the mounts above and inside it when it was last asked about. */
  private readonly seen = new Map<string, string>();

  constructor(private readonly watchers: Watchers) {}

  /** Call this before each use of a watcher. It drops one whose mounts have changed, and says whether one may be used. */
  mayWatch(root: string): boolean {
    for (const known of this.seen.keys()) if (!this.watchers.has(known)) this.seen.delete(known);
    const real = ignoringDisk(() => fs.realpathSync.native(root)) ?? root;
    const mounts = (readMounts('self') ?? []).filter(({ point }) => contains(point, real) || contains(real, point));
    const description = describeMounts(mounts);
    if (this.seen.get(root) !== description) this.watchers.release(root);
    this.seen.set(root, description);
    // A write to a mounted file is reported to the folder that the file comes from.
    return mounts.every(({ point }) => contains(point, real) || ignoringDisk(() => fs.lstatSync(point).isDirectory()));
  }
}

function contains(folder: string, path: string): boolean {
  return folder === '/' || `${path}/`.startsWith(`${folder}/`);
}
