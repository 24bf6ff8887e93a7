/**
 * Linux's inotify, one watch for each folder, through `node:fs`. @parcel/watcher cannot be trusted there: it passes over a
 * queue overflow and the watch limit in silence, reports nothing of a file that is replaced and then deleted, and holds
 * events back for 50 ms.
 */
import fs from 'node:fs';
import { childPath, HG_FOLDER, isSystemError, pathOnDisk, type RepoPath, ROOT_PATH } from '@shoal/core';
import { listFolder } from '../disk/list-folder.ts';
import { DiskView } from '../disk/view.ts';
import type { WatchBackend, WatchListener } from './backend.ts';

const QUEUE_SIZE_FILE = '/proc/sys/fs/inotify/max_queued_events';

/**
 * Detects overflows of the inotify queue, which Node does not report. All of Node's watches share one queue, which it
 * drains in one turn of the event loop. So events can have been lost only in a turn that delivers about as many as the
 * queue holds.
 */
class InotifyQueue {
  readonly listeners = new Set<WatchListener>();
  private readonly overflowThreshold = Number(fs.readFileSync(QUEUE_SIZE_FILE, 'latin1')) / 2;
  private count = 0;
  private closing: fs.FSWatcher[] = [];
  private turnEnd: NodeJS.Immediate | undefined;

  countEvent(): void {
    if (++this.count >= this.overflowThreshold) for (const { lost } of this.listeners) lost();
    this.turnEnd ??= setImmediate(() => this.endTurn());
  }

  /** Closes a watch once the queue is drained. Closing it earlier would leave its queued events uncounted. */
  closeLater(watch: fs.FSWatcher): void {
    this.closing.push(watch);
    this.turnEnd ??= setImmediate(() => this.endTurn());
  }

  private endTurn(): void {
    for (const watch of this.closing) watch.close();
    // Closing a watch queues one more event, which Node does not deliver.
    this.count = this.closing.length;
    this.closing = [];
    this.turnEnd = undefined;
  }
}

let sharedQueue: InotifyQueue | undefined;

/** A folder's watch, and its watched subfolders by name. */
interface WatchedFolder {
  readonly watch: fs.FSWatcher;
  readonly children: Map<string, WatchedFolder>;
  isClosing: boolean;
}

export const watchWithInotify: WatchBackend = async (root, listener) => {
  sharedQueue ??= new InotifyQueue();
  const queue = sharedQueue;

  const closeLater = (watched: WatchedFolder | undefined): void => {
    if (!watched) return;
    watched.isClosing = true;
    queue.closeLater(watched.watch);
    watched.children.forEach(closeLater);
  };

  /** The watch starts before the listing, so a subfolder created meanwhile shows up in at least one of them. */
  const watchFolder = (folder: RepoPath): WatchedFolder | undefined => {
    let watched: WatchedFolder | undefined;
    try {
      const watch = fs.watch(pathOnDisk(root, folder), { encoding: 'latin1' }, (kind, name) => {
        queue.countEvent();
        if (watched && !watched.isClosing) onEvent(watched, folder, kind, name);
      });
      watched = { watch: watch.on('error', listener.lost), children: new Map(), isClosing: false };
      for (const child of listFolder(root, folder)) {
        if (child.isDirectory()) attach(watched, folder, child.name);
      }
      return watched;
    } catch (error) {
      closeLater(watched);
      // The parent's watch reports when the folder comes back or becomes readable.
      if (folder !== ROOT_PATH && isSystemError(error, 'ENOENT', 'ENOTDIR', 'EACCES')) return undefined;
      throw error;
    }
  };

  const attach = (parent: WatchedFolder, folder: RepoPath, name: string): void => {
    const path = childPath(folder, name);
    const watched = listener.wants(path) ? watchFolder(path) : undefined;
    if (watched) parent.children.set(name, watched);
  };

  const onEvent = (watched: WatchedFolder, folder: RepoPath, kind: fs.WatchEventType, name: string | null): void => {
    const path = childPath(folder, name ?? '');
    if (!name || path === HG_FOLDER) listener.lost();
    else listener.changed(path);
    // Node reports every event on a folder as a rename.
    if (!name || kind !== 'rename') return;
    closeLater(watched.children.get(name));
    watched.children.delete(name);
    try {
      if (new DiskView(root).isVisibleFolder(path)) attach(watched, folder, name);
    } catch {
      listener.lost();
    }
  };

  const identity = () => {
    const stats = fs.statSync(root, { throwIfNoEntry: false });
    return `${stats?.dev} ${stats?.ino}`;
  };
  const watchedIdentity = identity();
  const watchedRoot = watchFolder(ROOT_PATH);
  queue.listeners.add(listener);
  return {
    async flush() {
      // No event comes when a folder above the root is moved, and another takes its place.
      if (identity() !== watchedIdentity) listener.lost();
      // The kernel queues an event before the change returns, and each whole turn of the event loop drains the queue.
      await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    },
    async [Symbol.asyncDispose]() {
      queue.listeners.delete(listener);
      closeLater(watchedRoot);
      await new Promise((resolve) => setImmediate(resolve));
    },
  };
};
