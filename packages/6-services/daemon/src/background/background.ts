import { isRoot } from '@shoal/config';
import type { Log } from '../logging/log.ts';
import type { CloneStatus } from '../protocol/replies.ts';
import type { Caller } from '../protocol/requests.ts';
import { configOf } from '../services/settings.ts';
import type { Holdings } from '../services/state.ts';
import { type Occasion, type Surroundings, TendedClone } from './clone.ts';
import { Upkeep } from './maintenance.ts';
import { Queue } from './queue.ts';

/** All that the daemon does unasked. */
export class Background implements AsyncDisposable {
  readonly queue: Queue;
  readonly upkeep: Upkeep;
  private readonly clones = new Map<string, TendedClone>();
  private readonly around: Surroundings;

  /** `beforeJob` calls `letGo`, so that no job brings back a cache that was just deleted. */
  constructor(holdings: Holdings, log: Log, beforeJob: () => void) {
    this.queue = new Queue(log);
    this.upkeep = new Upkeep(this.queue, log);
    this.around = { holdings, queue: this.queue, log, beforeJob, onFetched: (caller) => this.upkeep.follow(caller) };
  }

  follow(caller: Caller, occasion: Occasion): void {
    if (!isRoot(caller.root)) return;
    const clone = this.clones.get(caller.root) ?? new TendedClone(caller, this.around);
    clone.follow(caller, configOf(caller), occasion);
    this.clones.set(caller.root, clone);
    this.upkeep.follow(caller);
  }

  /** Forgets the clones that were deleted or are no longer used, or else all of them. */
  letGo(all: boolean): void {
    for (const [root, { expiresAt }] of this.clones) {
      const isGone = all || !isRoot(root);
      if (!isGone && Date.now() < expiresAt) continue;
      this.clones.delete(root);
      this.around.holdings.incoming.delete(root);
      this.around.holdings.watchers.release(root);
      this.queue.cancel(({ clone, lane }) => clone === root && (isGone || lane === 'network'));
      this.around.log.info(`let go of ${root}`);
    }
  }

  describeClones(): CloneStatus[] {
    return [...this.clones.values()].map((clone) => clone.describe());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.queue[Symbol.asyncDispose]();
  }
}
