import type { RepoPath } from '@shoal/core';

export interface WatchListener {
  /** Whether to watch a folder. If this is true for a folder, it must be true for every folder above it. */
  readonly wants: (folder: RepoPath) => boolean;
  /** Called when something changed at `path`. If that is or was a folder, anything below it may have changed too. */
  readonly changed: (path: RepoPath) => void;
  /** Called when events may have been missed, or may be missed from now on. */
  readonly lost: () => void;
}

export interface Subscription extends AsyncDisposable {
  /** Resolves once every change made before the call has been reported, or `lost` has been called. */
  flush(): Promise<void>;
}

/** Reports the events of a working copy. */
export type WatchBackend = (root: string, listener: WatchListener) => Promise<Subscription>;
