/**
 * A reader holds no lock, so an amend or a rebase may strip and rewrite history between two of its reads. Its revision
 * numbers then name other changesets, or none. So a reader checks afterwards that history has not changed, and
 * otherwise starts again.
 */

import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ignoringError,
  ignoringIoErrors,
  isLocked,
  isShoalError,
  isSystemError,
  ShoalError,
  throwIfInterrupted,
} from '@shoal/core';
import { type Repo, storeLockFile } from '@shoal/repo';
import { bookmarksFile } from './graph/bookmarks.ts';
import { stripTempBundle } from './strip-files.ts';

/** After this long, an answer is accepted even if history changed while it was read. */
const RETRY_STALE_ANSWER_MS = 2000;
/** After this long, a failure is reported although a writer may be its cause. */
const RETRY_FAILURE_MS = 10_000;
const POLL_INTERVAL_MS = 10;
const STORE_FILES = ['00changelog.i', 'phaseroots', 'obsstore'];

/** The state of a clone's history at the time when this is made, which must be before any of it is read. */
export class HistoryStamp {
  private readonly stamp: string;
  private readonly wasStripping: boolean;

  constructor(private readonly repo: Repo) {
    this.stamp = this.take();
    this.wasStripping = fs.existsSync(stripTempBundle(repo.layout)) && this.hasWriter;
  }

  /** Whether the data read since may be inconsistent, or may lack changesets that a running strip will restore. */
  get isStale(): boolean {
    return this.wasStripping || this.take() !== this.stamp;
  }

  get hasWriter(): boolean {
    return isLocked(storeLockFile(this.repo.layout));
  }

  private take(): string {
    const { layout } = this.repo;
    const files = [...STORE_FILES.map((name) => join(layout.store, name)), bookmarksFile(this.repo)].map((file) => {
      const stats = ignoringIoErrors(() => fs.statSync(file, { throwIfNoEntry: false }));
      return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`;
    });
    return `${files} ${ignoringIoErrors(() => ignoringError('corrupt', () => this.repo.dirstate.parents()))}`;
  }
}

/** One attempt at reading a clone without a lock. */
export class ReadAttempt {
  private stamp: HistoryStamp | undefined;
  private isFinal = false;

  constructor(private readonly rejectsStaleAnswer: boolean) {}

  /** Call this as soon as the clone is open, before any of its history is read. */
  watch(repo: Repo): void {
    this.stamp ??= new HistoryStamp(repo);
  }

  /** Call this before any output is written. It throws if the read must start again. */
  confirm(): void {
    if (!this.isFinal && this.rejectsStaleAnswer && this.stamp?.isStale) throw historyChanged();
    this.isFinal = true;
  }

  /**
   * Whether a writer may have caused `error`, so that another attempt could succeed. If a writer did but it is too late
   * to retry, this throws an error that says so.
   */
  shouldRetry(error: unknown, hasTimeLeft: boolean): boolean {
    const { stamp } = this;
    const isOwnCause = isShoalError(error, 'interrupted', 'network', 'remote') || isSystemError(error, 'EPIPE');
    if (!stamp || isOwnCause) return false;
    const isDamage = !isShoalError(error) || error.code === 'corrupt';
    const canRetry = hasTimeLeft && !this.isFinal;
    // hg's strip leaves no file between its two transactions, so the held lock is the only sign of it.
    if (!stamp.isStale) return canRetry && isDamage && stamp.hasWriter;
    if (canRetry) return true;
    if (isDamage || isShoalError(error, 'not-found')) throw historyChanged(error);
    return false;
  }
}

/** Runs `read`, which must change nothing, and repeats it if a concurrent writer changed history meanwhile. */
export async function readConsistently<Result>(
  read: (attempt: ReadAttempt) => Promise<Result>,
  signal: AbortSignal,
): Promise<Result> {
  const started = performance.now();
  for (let isFirst = true; ; isFirst = false) {
    const elapsed = () => performance.now() - started;
    const attempt = new ReadAttempt(elapsed() < RETRY_STALE_ANSWER_MS);
    try {
      const result = await read(attempt);
      attempt.confirm();
      return result;
    } catch (error) {
      if (!attempt.shouldRetry(error, isFirst || elapsed() < RETRY_FAILURE_MS)) throw error;
    }
    await sleep(POLL_INTERVAL_MS + elapsed() / 10);
    throwIfInterrupted(signal);
  }
}

function historyChanged(cause?: unknown): ShoalError {
  return new ShoalError('state', 'another command changed the history while this one read it', {
    hint: 'run it again',
    cause,
  });
}
