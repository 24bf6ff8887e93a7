import { isRoot } from '@shoal/config';
import type { DaemonLog } from '../logging/log.ts';
import type { BackgroundCloneStatus, FetchTotals } from '../protocol/replies.ts';
import type { CallingCommand } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';
import type { DaemonState } from '../services/state.ts';
import { BackgroundClone, type CloneUse, type JobServices } from './clone.ts';
import { MaintenanceScheduler } from './maintenance.ts';
import { JobQueue } from './queue.ts';

/** The daemon's background work: prefetching, polling, indexing, repack and gc. */
export class BackgroundWork implements AsyncDisposable {
  readonly queue: JobQueue;
  readonly maintenance: MaintenanceScheduler;
  readonly prefetched: FetchTotals = { files: 0, bytes: 0, seconds: 0 };
  private readonly clones = new Map<string, BackgroundClone>();
  private readonly services: JobServices;

  /** `beforeJob` calls `releaseClones`, so that no job recreates a cache that was just deleted. */
  constructor(state: DaemonState, log: DaemonLog, beforeJob: () => void) {
    this.queue = new JobQueue(log);
    this.maintenance = new MaintenanceScheduler(this.queue, log);
    this.services = {
      state,
      queue: this.queue,
      log,
      prefetched: this.prefetched,
      beforeJob,
      onFetched: (caller) => this.maintenance.scheduleDueJobs(caller),
    };
  }

  noteUse(caller: CallingCommand, use: CloneUse, hasFetched = false): void {
    if (!isRoot(caller.root)) return;
    const clone = this.clones.get(caller.root) ?? new BackgroundClone(caller, this.services);
    clone.noteUse(caller, configOf(caller), use, hasFetched);
    this.clones.set(caller.root, clone);
    if (use !== 'read' && use !== 'commit') this.maintenance.scheduleIndexing(caller);
    this.maintenance.scheduleDueJobs(caller);
  }

  /** Asks the watcher what was edited, and schedules the prefetches for that. */
  async collectEdits(): Promise<void> {
    const roots = [...this.clones].flatMap(([root, clone]) => (clone.wantsEdits ? root : []));
    for (const [root, { paths }] of await this.services.state.watchers.takeEdits(roots))
      this.clones.get(root)?.prefetches.noteEdits(paths);
  }

  /** Resolves when no job is running, queued or waiting for a lull. */
  async finish(signal: AbortSignal): Promise<void> {
    await this.collectEdits();
    for (const { prefetches } of this.clones.values()) prefetches.hurry();
    await this.queue.drained(signal);
  }

  /** Forgets the clones that were deleted or are no longer used. With `all`, forgets every clone. */
  releaseClones(all: boolean): void {
    for (const [root, { expiresAt }] of this.clones) {
      const isGone = all || !isRoot(root);
      if (!isGone && Date.now() < expiresAt) continue;
      this.clones.delete(root);
      this.services.state.incoming.delete(root);
      this.services.state.watchers.tell('release', root);
      this.queue.cancel(({ clone, lane }) => clone === root && (isGone || lane === 'network'));
      this.services.log.info(`let go of ${root}`);
    }
  }

  describeClones(): BackgroundCloneStatus[] {
    return [...this.clones.values()].map((clone) => clone.describe());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.queue[Symbol.asyncDispose]();
  }
}
