import type { RepoPath } from '@shoal/core';

export interface Listener {
  /** Whether changes below a folder matter. If they do, so do those in every folder above it. */
  readonly wants: (folder: RepoPath) => boolean;
  /** Something happened at `path`, or if it is or was a folder, perhaps anywhere below it. */
  readonly changed: (path: RepoPath) => void;
  /** Events may have been missed, now or from now on. */
  readonly lost: () => void;
}

/** A source of events for a working copy and for the files right in its `.hg`, in the order in which they happen. */
export type WatchBackend = (root: string, listener: Listener) => Promise<AsyncDisposable>;
