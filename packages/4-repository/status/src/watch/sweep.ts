/**
 * A sweep is a slow background check of every stamp. It finds the writes that cause no event: those through a memory
 * map, or through a hard link in another folder.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { RepoPath } from '@shoal/core';
import { compareStats, type DirstateEntries, type WorkingView } from '@shoal/worktree';

/** About a millisecond's work, which is the longest that a sweep may delay a query. */
const BATCH_FILES = 256;
const PAUSE_BETWEEN_BATCHES_MS = 4;

/** How long a working copy has to go without an event to count as quiet. */
const QUIET_MS = 2000;
/** Keeps sweeping near one percent of a core. */
const REST_FOR_EACH_FILE_MS = 0.3;
/** The longer a clone goes without a query, the less often it is swept. */
const REST_BY_IDLE_TIME = 0.1;
/** A working copy that is never quiet, as with a log that grows, is swept after this long all the same. */
const MAX_DELAY_MS = 30_000;

/** The time from the end of one sweep to the start of the next. */
function restBetweenSweeps(files: number, idleMs: number): number {
  return Math.max(QUIET_MS, files * REST_FOR_EACH_FILE_MS, idleMs * REST_BY_IDLE_TIME);
}

/**
 * The files with an entry that are missing, or that their stamp does not show to be clean. It pauses between batches.
 */
export async function findStaleStamps(
  disk: WorkingView,
  entries: DirstateEntries,
  signal: AbortSignal,
): Promise<RepoPath[]> {
  const found: RepoPath[] = [];
  let count = 0;
  for (const [path, entry] of entries) {
    if (++count % BATCH_FILES === 0) await sleep(PAUSE_BETWEEN_BATCHES_MS, undefined, { signal, ref: false });
    const stats = disk.visibleFile(path);
    if (!stats || compareStats(entry, stats) !== 'clean') found.push(path);
  }
  return found;
}

/** What a `SweepSchedule` needs to know of a watched working copy. */
export interface SweptClone {
  readonly files: () => number;
  /** By `performance.now()`. */
  readonly lastEventAt: () => number;
  readonly sweep: (signal: AbortSignal) => Promise<void>;
}

/** Sweeps a working copy again and again, each time once it is quiet. It keeps no process alive. */
export class SweepSchedule implements Disposable {
  private readonly stopping = new AbortController();
  private queriedAt = performance.now();
  private sweptAt = performance.now();
  private timer: NodeJS.Timeout | undefined;
  private isSweeping = false;

  constructor(private readonly clone: SweptClone) {}

  /** A query shows that the clone is in use, which may bring the next sweep forward. */
  noteQuery(): void {
    this.queriedAt = performance.now();
    this.schedule();
  }

  [Symbol.dispose](): void {
    this.stopping.abort();
    clearTimeout(this.timer);
  }

  private schedule(): void {
    clearTimeout(this.timer);
    if (this.isSweeping || this.stopping.signal.aborted) return;
    const earliest = this.sweptAt + restBetweenSweeps(this.clone.files(), this.sweptAt - this.queriedAt);
    const quietAt = Math.min(this.clone.lastEventAt() + QUIET_MS, earliest + MAX_DELAY_MS);
    const delay = Math.max(earliest, quietAt) - performance.now();
    this.timer = setTimeout(
      () => (delay > 0 ? this.schedule() : void this.run()),
      Math.max(Math.ceil(delay), 0),
    ).unref();
  }

  private async run(): Promise<void> {
    this.isSweeping = true;
    // A failure is ignored here, because the next query runs into it again and its caller reports it.
    await this.clone.sweep(this.stopping.signal).catch(() => {});
    this.isSweeping = false;
    this.sweptAt = performance.now();
    this.schedule();
  }
}
