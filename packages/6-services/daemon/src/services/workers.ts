import { WorkerPool } from '@shoal/core';
import { PROGRAMS } from './bundle-files.ts';

/** Idle threads hold memory. */
const WARM_MS = 10 * 60_000;

/** The one warm pool. A job borrows all of it, so that a thread that crashes fails no other job. */
export class Workers implements AsyncDisposable {
  private warm: WorkerPool | undefined;
  private isLent = false;
  private cooling: NodeJS.Timeout | undefined;

  /** `undefined` while another job has it. */
  borrow(width: number): WorkerPool | undefined {
    if (this.isLent) return undefined;
    this.isLent = true;
    clearTimeout(this.cooling);
    if (this.warm?.width !== width) void this[Symbol.asyncDispose]();
    this.warm ??= startPool(width);
    return this.warm;
  }

  /** A pool whose job failed is not trusted again. */
  giveBack(isSound: boolean): void {
    this.isLent = false;
    if (isSound) this.cooling = setTimeout(() => void this[Symbol.asyncDispose](), WARM_MS);
    else void this[Symbol.asyncDispose]();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { warm } = this;
    this.warm = undefined;
    await warm?.[Symbol.asyncDispose]();
  }
}

function startPool(width: number): WorkerPool {
  const pool = new WorkerPool(PROGRAMS.workerFile, width);
  // A thread that dies between tasks is reported as an event, which would end the process if nobody heard it.
  pool.start().then(
    (threads) => threads.on('error', () => {}),
    () => {},
  );
  return pool;
}
