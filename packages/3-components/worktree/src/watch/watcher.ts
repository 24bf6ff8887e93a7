import fs from 'node:fs';
import { HG_FOLDER, parentPath, type RepoPath, ShoalError } from '@shoal/core';
import type { Subscription, WatchBackend, WatchListener } from './backend.ts';
import { watchWithInotify } from './inotify.ts';
import { watchWithParcel } from './parcel.ts';

/** With more changed paths than this, a full scan costs no more than checking each of them. */
const MAX_CHANGES = 50_000;
const IN_HG_FOLDER = /(^|\/)\.hg(\/|$)/;
/** Linux's `statfs` types of the file systems that other machines can change without causing an event. */
const SHARED_FILE_SYSTEMS = {
  nfs: 0x6969,
  cifs: 0xff534d42,
  smb2: 0xfe534d42,
  fuse: 0x65735546,
  plan9: 0x01021997,
  ceph: 0x00c36400,
};

/** Collects the paths in a working copy at which something happened. */
export class Watcher implements AsyncDisposable {
  /** When a path outside `.hg` last changed, by `performance.now()`. */
  lastEventAt = -Infinity;
  /** Whether events were missed. */
  isLost = false;
  /** Gets each changed path outside `.hg` at once. Unlike `takeChanges`, this writes no file to wait for events. */
  onChange: ((path: RepoPath) => void) | undefined;
  private changes = new Set<RepoPath>();
  private subscription: Subscription | undefined;

  /** Fails where changes cannot be followed, as when the system's limit on watches is reached. */
  static async start(
    root: string,
    wants: WatchListener['wants'],
    backend: WatchBackend = process.platform === 'linux' ? watchWithInotify : watchWithParcel,
  ): Promise<Watcher> {
    if (Object.values(SHARED_FILE_SYSTEMS).includes(fs.statfsSync(root).type)) {
      throw new ShoalError('unsupported', `${root} is on a file system that does not report every change`);
    }
    const watcher = new Watcher();
    watcher.subscription = await backend(root, {
      wants: (folder) => !IN_HG_FOLDER.test(folder) && wants(folder),
      changed: (path) => watcher.recordChange(path),
      lost: () => watcher.markLost(),
    });
    return watcher;
  }

  /**
   * Returns the paths that changed since the last call. `undefined` means that events were missed, and the watcher must
   * be replaced.
   */
  async takeChanges(): Promise<RepoPath[] | undefined> {
    if (!this.isLost) await this.subscription?.flush();
    const { changes } = this;
    this.changes = new Set();
    return this.isLost ? undefined : [...changes];
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.markLost();
    await this.subscription?.[Symbol.asyncDispose]();
  }

  private recordChange(path: RepoPath): void {
    if (this.isLost) return;
    if (!IN_HG_FOLDER.test(path)) {
      this.changes.add(path);
      this.lastEventAt = performance.now();
      this.onChange?.(path);
    } else if (path.endsWith(`/${HG_FOLDER}`)) {
      // A folder has become a repository of its own, or has ceased to be one.
      this.changes.add(parentPath(path));
    }
    if (this.changes.size > MAX_CHANGES) this.markLost();
  }

  private markLost(): void {
    this.isLost = true;
    this.changes.clear();
  }
}
