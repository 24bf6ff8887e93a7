import fs from 'node:fs';
import { join } from 'node:path';
import { HG_FOLDER, parentPath, type RepoPath, ShoalError, uniqueSuffix } from '@shoal/core';
import type { WatchBackend, WatchListener } from './backend.ts';
import { watchWithInotify } from './inotify.ts';
import { watchWithParcel } from './parcel.ts';

const COOKIE_TIMEOUT_MS = 2000;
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
  private changes = new Set<RepoPath>();
  private isLost = false;
  private subscription: AsyncDisposable | undefined;
  /** The function to call when the event for each cookie file arrives. */
  private readonly cookies = new Map<string, () => void>();

  private constructor(private readonly root: string) {}

  /** Fails where changes cannot be followed, as when the system's limit on watches is reached. */
  static async start(
    root: string,
    wants: WatchListener['wants'],
    backend: WatchBackend = process.platform === 'linux' ? watchWithInotify : watchWithParcel,
  ): Promise<Watcher> {
    if (Object.values(SHARED_FILE_SYSTEMS).includes(fs.statfsSync(root).type)) {
      throw new ShoalError('unsupported', `${root} is on a file system that does not report every change`);
    }
    const watcher = new Watcher(root);
    watcher.subscription = await backend(root, {
      wants: (folder) => !IN_HG_FOLDER.test(folder) && wants(folder),
      changed: (path) => watcher.recordChange(path),
      lost: () => watcher.markLost(),
    });
    return watcher;
  }

  /**
   * Returns the paths that changed since the last call. It creates a cookie file and waits for that file's event:
   * events arrive in order, so all earlier ones have then arrived. `undefined` means that events were missed, and the
   * watcher must be replaced.
   */
  async takeChanges(): Promise<RepoPath[] | undefined> {
    if (!this.isLost) await this.awaitCookie();
    const { changes } = this;
    this.changes = new Set();
    return this.isLost ? undefined : [...changes];
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.markLost();
    await this.subscription?.[Symbol.asyncDispose]();
  }

  private async awaitCookie(): Promise<void> {
    const cookie = `${HG_FOLDER}/.cookie-${uniqueSuffix()}~`;
    const file = join(this.root, cookie);
    fs.writeFileSync(file, '', { flag: 'wx' });
    const timer = setTimeout(() => this.markLost(), COOKIE_TIMEOUT_MS);
    await new Promise<void>((resolve) => this.cookies.set(cookie, resolve));
    clearTimeout(timer);
    this.cookies.delete(cookie);
    fs.rmSync(file, { force: true });
  }

  private recordChange(path: RepoPath): void {
    this.cookies.get(path)?.();
    if (this.isLost) return;
    if (!IN_HG_FOLDER.test(path)) {
      this.changes.add(path);
      this.lastEventAt = performance.now();
    } else if (path.endsWith(`/${HG_FOLDER}`)) {
      // A folder has become a repository of its own, or has ceased to be one.
      this.changes.add(parentPath(path));
    }
    if (this.changes.size > MAX_CHANGES) this.markLost();
  }

  private markLost(): void {
    this.isLost = true;
    this.changes.clear();
    for (const seen of this.cookies.values()) seen();
  }
}
