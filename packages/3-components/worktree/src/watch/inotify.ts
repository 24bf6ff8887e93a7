/**
 * Linux's inotify, one watch for each folder, through `node:fs`. @parcel/watcher cannot be trusted there: it passes over a
 * queue overflow and the watch limit in silence, reports nothing of a file that is replaced and then deleted, and holds
 * events back for 50 ms.
 */
import fs from 'node:fs';
import { childPath, HG_FOLDER, isSystemError, pathOnDisk, type RepoPath, ROOT_PATH } from '@shoal/core';
import { listFolder } from '../disk/list-folder.ts';
import { DiskView } from '../disk/view.ts';
import type { Listener, WatchBackend } from './backend.ts';

const QUEUE_SIZE_FILE = '/proc/sys/fs/inotify/max_queued_events';

/**
 * Detects overflows of the inotify queue, which Node does not report. All of Node's watches share one queue, which it
 * drains in one turn of the event loop. So events can have been lost only in a turn that delivers about as many as the
 * queue holds.
 */
class Queue {
  readonly listeners = new Set<Listener>();
  private readonly suspiciousCount = Number(fs.readFileSync(QUEUE_SIZE_FILE, 'latin1')) / 2;
  private count = 0;
  private retired: fs.FSWatcher[] = [];
  private turnEnd: NodeJS.Immediate | undefined;

  countEvent(): void {
    if (++this.count >= this.suspiciousCount) for (const { lost } of this.listeners) lost();
    this.turnEnd ??= setImmediate(() => this.endTurn());
  }

  /** Closes a watch once the queue is drained. Closing it earlier would leave its queued events uncounted. */
  retire(watch: fs.FSWatcher): void {
    this.retired.push(watch);
    this.turnEnd ??= setImmediate(() => this.endTurn());
  }

  private endTurn(): void {
    for (const watch of this.retired) watch.close();
    // Closing a watch queues one more event, which Node does not deliver.
    this.count = this.retired.length;
    this.retired = [];
    this.turnEnd = undefined;
  }
}

let sharedQueue: Queue | undefined;

/** A folder's watch, and its watched subfolders by name. */
interface Branch {
  readonly watch: fs.FSWatcher;
  readonly branches: Map<string, Branch>;
  isRetired: boolean;
}

export const watchWithInotify: WatchBackend = async (root, listener) => {
  sharedQueue ??= new Queue();
  const queue = sharedQueue;

  const retire = (branch: Branch | undefined): void => {
    if (!branch) return;
    branch.isRetired = true;
    queue.retire(branch.watch);
    branch.branches.forEach(retire);
  };

  /** The watch starts before the listing, so a subfolder created meanwhile shows up in at least one of them. */
  const grow = (folder: RepoPath): Branch | undefined => {
    let branch: Branch | undefined;
    try {
      const watch = fs.watch(pathOnDisk(root, folder), { encoding: 'latin1' }, (kind, name) => {
        queue.countEvent();
        if (branch && !branch.isRetired) onEvent(branch, folder, kind, name);
      });
      branch = { watch: watch.on('error', listener.lost), branches: new Map(), isRetired: false };
      for (const child of listFolder(root, folder)) {
        if (child.isDirectory()) attach(branch, folder, child.name);
      }
      return branch;
    } catch (error) {
      retire(branch);
      // The parent's watch reports when the folder comes back or becomes readable.
      if (folder !== ROOT_PATH && isSystemError(error, 'ENOENT', 'ENOTDIR', 'EACCES')) return undefined;
      throw error;
    }
  };

  const attach = (parent: Branch, folder: RepoPath, name: string): void => {
    const path = childPath(folder, name);
    const branch = path === HG_FOLDER || listener.wants(path) ? grow(path) : undefined;
    if (branch) parent.branches.set(name, branch);
  };

  const onEvent = (branch: Branch, folder: RepoPath, kind: fs.WatchEventType, name: string | null): void => {
    const path = childPath(folder, name ?? '');
    if (!name || path === HG_FOLDER) listener.lost();
    else listener.changed(path);
    // Node reports every event on a folder as a rename.
    if (!name || kind !== 'rename') return;
    retire(branch.branches.get(name));
    branch.branches.delete(name);
    try {
      if (new DiskView(root).isVisibleFolder(path)) attach(branch, folder, name);
    } catch {
      listener.lost();
    }
  };

  const trunk = grow(ROOT_PATH);
  queue.listeners.add(listener);
  return {
    async [Symbol.asyncDispose]() {
      queue.listeners.delete(listener);
      retire(trunk);
      await new Promise((resolve) => setImmediate(resolve));
    },
  };
};
