import { join } from 'node:path';
import type { Config } from '@shoal/config';
import { acquireLock, type Context, type RepoLayout } from '@shoal/core';
import type { Store } from '@shoal/revlog';

type LockName = 'working-copy' | 'store';

interface LockedRepo {
  readonly layout: RepoLayout;
  readonly config: Config;
  readonly store: Store;
}

/** The locks that one open repository holds. Operations take them through `runOperation`. */
export class RepoLocks {
  private readonly held = new Set<LockName>();
  private readonly deferred: (() => Promise<void>)[] = [];

  constructor(private readonly repo: LockedRepo) {}

  /** Returns `undefined` if this repository holds the lock already. */
  async take(name: LockName, context: Context): Promise<Disposable | undefined> {
    if (this.held.has(name)) return undefined;
    const { layout, config, store } = this.repo;
    const [file, description] =
      name === 'store'
        ? [storeLockFile(layout), `repository ${layout.root}`]
        : [workingLockFile(layout), `working directory of ${layout.root}`];
    const waits = { timeoutSeconds: config.get('ui.timeout'), quietSeconds: config.get('ui.timeout.warn') };
    const lock = await acquireLock(file, { description, ...waits }, context);
    this.held.add(name);
    // Whoever held the lock before may have changed the history.
    store.refresh();
    return {
      [Symbol.dispose]: () => {
        this.held.delete(name);
        lock[Symbol.dispose]();
      },
    };
  }

  /** Postpones `work` until no lock is held. */
  defer(work: () => Promise<void>): void {
    this.deferred.push(work);
  }

  /** Does nothing while a lock is held, since the outermost operation calls this again. */
  async runDeferred(): Promise<void> {
    if (this.held.size === 0) for (const work of this.deferred.splice(0)) await work();
  }
}

export function workingLockFile(layout: RepoLayout): string {
  return join(layout.hg, 'wlock');
}

export function storeLockFile(layout: RepoLayout): string {
  return join(layout.store, 'lock');
}
