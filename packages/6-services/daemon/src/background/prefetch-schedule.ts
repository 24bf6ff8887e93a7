import type { Config } from '@shoal/config';
import type { RepoPath } from '@shoal/core';
import type { Purpose } from '@shoal/prefetch';
import type { FetchRequest } from '../threads/plan-fetch.ts';

/** What the very next command may read. It follows from the user's own work, so `prefetchdelay` does not hold it back. */
const URGENT: readonly Purpose[] = ['edits', 'bisect', 'drafts', 'rebase', 'history'];
const ALL: readonly Purpose[] = [...URGENT, 'update', 'bgprefetchrevs', 'shares', 'bookmarks'];

/** Commands come in bursts, and planning during one would compete with them. So urgent work waits for a lull. */
const LULL_MS = 1000;
/** An editor that asks for the status all the time must not put it off for ever. */
const LONGEST_WAIT_MS = 10_000;

/** A clone's `regular` prefetch covers everything. Its `urgent` one covers what has come up since. */
export type PrefetchJob = 'regular' | 'urgent';

/** Decides when a clone prefetches, and for what. It has no timer of its own. */
export class PrefetchSchedule {
  private regularAt = -Infinity;
  private isRegularHeld = false;
  /** When the urgent job began to wait for a lull. */
  private waitingSince: number | undefined;
  private purposes = new Set<Purpose>();
  private edited = new Set<RepoPath>();

  /** `start` replaces any job of that name that has not begun. */
  constructor(
    private readonly start: (job: PrefetchJob, delaySeconds: number) => void,
    private readonly now = Date.now,
  ) {}

  /** A command has changed the clone. */
  noteChange(config: Config): void {
    const due = (this.regularAt - this.now()) / 1000 + config.get('remotefilelog.prefetchdelay');
    this.isRegularHeld = due > 0;
    this.start('regular', due);
    // A poll would have fetched for the new heads whatever the delay, had it come before the pull.
    if (this.isRegularHeld) this.want(config.get('shoal.poll') ? [...URGENT, 'update'] : URGENT);
  }

  /** A command has ended. If it had to fetch, holding a prefetch back has already cost the user a wait. */
  noteCommand(hasFetched: boolean): void {
    if (hasFetched && this.isRegularHeld) this.want(ALL);
    else if (this.waitingSince !== undefined) this.want([]);
  }

  /** The watcher has seen edits, or a new parent such as each step of `bisect --command` brings. */
  noteEdits(paths: readonly RepoPath[]): void {
    for (const path of paths) this.edited.add(path);
    this.want(['edits', 'bisect']);
  }

  /** Starts the urgent job if it is waiting for a lull. */
  hurry(): void {
    if (this.waitingSince !== undefined) this.start('urgent', 0);
  }

  /** Tries again what a failed job left undone. */
  retry(): void {
    if (this.purposes.size > 0) this.want([]);
  }

  /** Gives `fetch` all that `job` is to do, if there is anything. If it fails, that is kept for a later job. */
  async run(job: PrefetchJob, fetch: (request: FetchRequest) => Promise<void>): Promise<void> {
    if (job === 'regular') [this.regularAt, this.isRegularHeld] = [this.now(), false];
    const [purposes, edited] = [job === 'regular' ? ALL : [...this.purposes], [...this.edited]];
    [this.purposes, this.edited, this.waitingSince] = [new Set(), new Set(), undefined];
    if (purposes.length === 0) return;
    // A plan for edits alone must not replace a wider one among those that gc keeps.
    const name = purposes.length === ALL.length ? 'regular' : purposes.includes('history') ? 'urgent' : 'edits';
    if (name === 'regular') this.isRegularHeld = false;
    try {
      await fetch({ name, purposes, edited });
    } catch (error) {
      for (const purpose of purposes) this.purposes.add(purpose);
      for (const path of edited) this.edited.add(path);
      throw error;
    }
  }

  private want(purposes: readonly Purpose[]): void {
    for (const purpose of purposes) this.purposes.add(purpose);
    this.waitingSince ??= this.now();
    this.start('urgent', Math.min(LULL_MS, this.waitingSince + LONGEST_WAIT_MS - this.now()) / 1000);
  }
}
