import type { Context } from '@shoal/core';
import { type DaemonLog, describeForLog } from '../logging/log.ts';
import type { HeldJobStatus, JobStatus } from '../protocol/replies.ts';
import { toTimerMs } from '../timing/timer.ts';
import { Waiters } from '../timing/waiters.ts';

/** How many jobs may run at once in each lane. */
const LANES = { network: 2, disk: 1 };

export interface BackgroundJob {
  readonly kind: 'prefetch' | 'poll' | 'connect' | 'repack' | 'gc' | 'index' | 'needs';
  readonly lane: keyof typeof LANES;
  /** The root of the clone that the job is for. */
  readonly clone: string;
  /** Jobs with the same id never run together, and a newer one replaces one that has not started. */
  readonly id: string;
  pid?: number | undefined;
  run(context: Context): Promise<void>;
}

interface DelayedJob {
  readonly job: BackgroundJob;
  readonly timer: NodeJS.Timeout;
  /** In seconds since 1970. */
  readonly until: number;
}

/** The background jobs that are running, waiting for room in their lane, or delayed by a timer. */
export class JobQueue implements AsyncDisposable {
  private readonly running = new Map<BackgroundJob, AbortController>();
  private readonly waiting = new Map<string, BackgroundJob>();
  private readonly timed = new Map<string, DelayedJob>();
  private readonly emptiness = new Waiters();
  private closed = false;

  constructor(private readonly log: DaemonLog) {}

  get isEmpty(): boolean {
    return this.running.size + this.waiting.size === 0;
  }

  /** Replaces any job of the same id that has not started. */
  add(job: BackgroundJob, delaySeconds = 0): void {
    if (this.closed) return;
    clearTimeout(this.timed.get(job.id)?.timer);
    this.timed.delete(job.id);
    if (delaySeconds > 0) {
      const delayMs = toTimerMs(delaySeconds);
      const until = Math.ceil((Date.now() + delayMs) / 1000);
      this.timed.set(job.id, { job, timer: setTimeout(() => this.add(job), delayMs), until });
    } else {
      this.waiting.set(job.id, job);
      // The request that caused the job is answered first.
      setImmediate(() => this.startWaiting());
    }
  }

  has(id: string): boolean {
    return this.timed.has(id) || this.waiting.has(id) || this.isRunning(id);
  }

  /** Drops or stops every job that `matches`. */
  cancel(matches: (job: BackgroundJob) => boolean): void {
    for (const [id, { job, timer }] of this.timed) if (matches(job) && this.timed.delete(id)) clearTimeout(timer);
    for (const [id, job] of this.waiting) if (matches(job)) this.waiting.delete(id);
    for (const [job, controller] of this.running) if (matches(job)) controller.abort();
    if (this.isEmpty) this.emptiness.wake();
  }

  /** Resolves when no job is running or waiting. Delayed jobs do not count. */
  async drained(signal: AbortSignal): Promise<void> {
    while (!this.isEmpty) await this.emptiness.wait(signal);
  }

  describeRunning(): JobStatus[] {
    return [...this.running.keys()].map(describe);
  }

  describeWaiting(): JobStatus[] {
    return [...this.waiting.values()].map(describe);
  }

  /** The soonest first. */
  describeHeld(): HeldJobStatus[] {
    return [...this.timed.values()]
      .map(({ job, until }) => ({ ...describe(job), until }))
      .sort((a, b) => a.until - b.until);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.closed = true;
    this.cancel(() => true);
    await this.drained(new AbortController().signal);
  }

  private isRunning(id: string): boolean {
    return [...this.running.keys()].some((job) => job.id === id);
  }

  private startWaiting(): void {
    for (const [id, job] of this.waiting) {
      const inLane = [...this.running.keys()].filter(({ lane }) => lane === job.lane).length;
      if (inLane >= LANES[job.lane] || this.isRunning(id)) continue;
      this.waiting.delete(id);
      void this.run(job);
    }
    if (this.isEmpty) this.emptiness.wake();
  }

  private async run(job: BackgroundJob): Promise<void> {
    const controller = new AbortController();
    this.running.set(job, controller);
    try {
      await job.run({ signal: controller.signal, emit: () => {} });
    } catch (error) {
      if (!controller.signal.aborted)
        this.log.error(`${job.kind} failed in ${job.clone}: ${describeForLog(error)}`, job);
    } finally {
      this.running.delete(job);
      setImmediate(() => this.startWaiting());
    }
  }
}

function describe({ kind, clone, pid }: BackgroundJob): JobStatus {
  return { kind, clone, pid };
}
