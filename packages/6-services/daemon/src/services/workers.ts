import { WorkerPool } from '@shoal/core';
import { BUNDLE_FILES } from '../protocol/install.ts';

/** The pool is closed after this much idle time, because idle threads hold memory. */
const WARM_MS = 10 * 60_000;

/** The daemon's one worker pool. A job borrows all of it, so that a thread that crashes fails no other job. */
export class SharedWorkerPool implements AsyncDisposable {
  private warm: WorkerPool | undefined;
  private isLent = false;
  private idleTimer: NodeJS.Timeout | undefined;

  /** Returns `undefined` while another job has the pool. */
  borrow(width: number): WorkerPool | undefined {
    if (this.isLent) return undefined;
    this.isLent = true;
    clearTimeout(this.idleTimer);
    if (this.warm?.width !== width) void this[Symbol.asyncDispose]();
    this.warm ??= startPool(width);
    return this.warm;
  }

  /** A pool whose job failed is closed instead of being reused. */
  giveBack(succeeded: boolean): void {
    this.isLent = false;
    if (succeeded) this.idleTimer = setTimeout(() => void this[Symbol.asyncDispose](), WARM_MS);
    else void this[Symbol.asyncDispose]();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { warm } = this;
    this.warm = undefined;
    await warm?.[Symbol.asyncDispose]();
  }
}

function startPool(width: number): WorkerPool {
  const pool = new WorkerPool(BUNDLE_FILES.workerFile, width);
  // A thread that dies between tasks emits an error event, which would end the process if it had no listener.
  pool.start().then(
    (threads) => threads.on('error', () => {}),
    () => {},
  );
  return pool;
}
