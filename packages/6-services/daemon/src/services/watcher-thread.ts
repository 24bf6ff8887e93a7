import type { RepoPath } from '@shoal/core';
import type { WatchQuery } from '@shoal/repo';
import type { Edits } from '@shoal/status';
import { DaemonThread } from '../threads/thread.ts';

/** A thread that has not answered for this many checks is stuck, and commands scan for themselves. */
const PATIENCE_CHECKS = 2;
const MAX_PATIENCE_CHECKS = 64;

/** The thread that watches working copies. It starts at the first query, and is replaced if it stops answering. */
export class WatcherThread implements AsyncDisposable {
  private thread: DaemonThread | undefined;
  private unansweredChecks = 0;
  /** It doubles with each replacement, so that a working copy that takes long to start watching gets watched in the end. */
  private patience = PATIENCE_CHECKS;
  private readonly queries = new Set<(paths: undefined) => void>();

  candidates(root: string, query: WatchQuery): Promise<RepoPath[] | undefined> {
    if (!this.thread || this.thread.hasEnded) [this.thread, this.unansweredChecks] = [new DaemonThread(), 0];
    const { thread } = this;
    return this.unlessStuck(() => thread.call('candidates', root, query));
  }

  /** It starts no thread, and gives nothing if the thread fails. */
  async takeEdits(roots: readonly string[]): Promise<[root: string, edits: Edits][]> {
    const { thread } = this;
    if (!thread || roots.length === 0) return [];
    return (await this.unlessStuck(() => thread.call('takeEdits', roots)).catch(() => undefined)) ?? [];
  }

  tell(name: 'readAhead' | 'release', root: string): void {
    this.thread?.call(name, root).catch(() => {});
  }

  /** Call this about once a second. It returns false if it has ended the thread. */
  check(): boolean {
    const { thread } = this;
    if (!thread || thread.hasEnded) return true;
    if (++this.unansweredChecks === 1) {
      const noteAnswer = () => {
        this.unansweredChecks = 0;
      };
      thread.call('releaseDeleted').then(noteAnswer, () => {});
    }
    if (this.unansweredChecks > PATIENCE_CHECKS) for (const giveUp of this.queries) giveUp(undefined);
    if (this.unansweredChecks <= this.patience) return true;
    this.patience = Math.min(2 * this.patience, MAX_PATIENCE_CHECKS);
    void this[Symbol.asyncDispose]();
    return false;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { thread } = this;
    this.thread = undefined;
    await thread?.[Symbol.asyncDispose]();
  }

  private unlessStuck<Result>(ask: () => Promise<Result>): Promise<Result | undefined> {
    const { queries } = this;
    return new Promise((resolve, reject) => {
      if (this.unansweredChecks > PATIENCE_CHECKS) return resolve(undefined);
      queries.add(resolve);
      ask()
        .then(resolve, reject)
        .finally(() => queries.delete(resolve));
    });
  }
}
