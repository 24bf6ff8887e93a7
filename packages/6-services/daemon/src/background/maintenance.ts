import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { makeCacheFolder } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type Context, writeAtomically } from '@shoal/core';
import { indexingIsDue } from '@shoal/history';
import { recordOfNeedsIsDue, repackIsDue } from '@shoal/maintenance';
import { cacheLocation, Repo, Resources } from '@shoal/repo';
import type { DaemonLog } from '../logging/log.ts';
import type { CallingCommand, RequestOf } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';
import type { BackgroundJob, JobQueue } from './queue.ts';
import { type MaintenanceJob, runInSubprocess } from './subprocess.ts';

/**
 * Size checks are spaced out because each reads every folder of the cache, and because a cache that gc cannot shrink
 * must not keep gc running.
 */
const SIZE_CHECK_SPACING_SECONDS = 5 * 60;

/** Decides when to repack, to run gc and to index changesets. */
export class MaintenanceScheduler {
  private sizeCheckedAt = -Infinity;
  private checkedLimit: number | undefined;

  constructor(
    private readonly queue: JobQueue,
    private readonly log: DaemonLog,
  ) {}

  /** Schedules the repack and gc that are due. Call this when the cache may have grown. */
  scheduleDueJobs(caller: CallingCommand): void {
    const config = configOf(caller);
    if (!fs.existsSync(cacheLocation(config).root)) return;
    if (config.get('remotefilelog.cachegroup') && isDueIn(caller, config, recordOfNeedsIsDue))
      this.queue.add(this.job(`needs ${caller.root}`, { task: 'needs', caller }));
    if (config.get('remotefilelog.backgroundrepack') && isDueIn(caller, config, repackIsDue))
      this.queue.add(this.job(`due repack ${cacheLocation(config).reponame}`, { task: 'repack-while-due', caller }));
    if (!config.get('shoal.backgroundgc')) return;
    this.scheduleGc(caller, config);
    this.scheduleSizeCheck(caller, config);
  }

  /** Call this when a clone may have gained changesets. */
  scheduleIndexing(caller: CallingCommand): void {
    const config = configOf(caller);
    if (config.get('shoal.backgroundindex') && isDueIn(caller, config, indexingIsDue))
      this.queue.add(this.job(`index ${caller.root}`, { task: 'index', caller }));
  }

  /** Queues a repack that a user asked for. */
  repack(caller: CallingCommand, options: RequestOf<'repack'>['options']): void {
    const id = `repack ${JSON.stringify([cacheLocation(configOf(caller)).reponame, options])}`;
    this.queue.add(this.job(id, { task: 'repack', caller, options }));
  }

  /**
   * The time of the last gc is kept in the cache, because it must outlive the daemon. A new cache counts as just
   * collected.
   */
  private scheduleGc(caller: CallingCommand, config: Config): void {
    const last = fs.statSync(gcStampPath(config), { throwIfNoEntry: false })?.mtimeMs ?? writeGcStamp(config);
    const job = this.job('scheduled gc', { task: 'gc', caller }, () => {
      const now = configOf(caller);
      if (!now.get('shoal.backgroundgc')) return false;
      writeGcStamp(now);
      this.scheduleGc(caller, now);
      return true;
    });
    this.queue.add(job, (last - Date.now()) / 1000 + Math.max(config.get('shoal.gcinterval'), 1));
  }

  private scheduleSizeCheck(caller: CallingCommand, config: Config): void {
    const limit = config.get('remotefilelog.cachelimit');
    const due = (this.sizeCheckedAt - Date.now()) / 1000 + SIZE_CHECK_SPACING_SECONDS;
    const job = this.job('gc at limit', { task: 'gc-if-over-limit', caller }, () => {
      [this.sizeCheckedAt, this.checkedLimit] = [Date.now(), limit];
      return true;
    });
    this.queue.add(job, limit === this.checkedLimit ? due : 0);
  }

  /** `begin` runs just before the job, and cancels it by returning false. */
  private job(id: string, maintenanceJob: MaintenanceJob, begin = () => true): BackgroundJob {
    const { task } = maintenanceJob;
    const kind = task === 'index' || task === 'needs' ? task : task.startsWith('gc') ? 'gc' : 'repack';
    const { root } = maintenanceJob.caller;
    const run = async (context: Context): Promise<void> => {
      if (!begin()) return;
      const emit: Context['emit'] = (event) => 'text' in event && this.log.info(`${kind} for ${root}: ${event.text}`);
      await runInSubprocess(maintenanceJob, { ...context, emit }, (pid) => {
        job.pid = pid;
      });
      this.log.errors.noteSuccess(id);
    };
    const job: BackgroundJob = { kind, lane: 'disk', clone: root, id, run };
    return job;
  }
}

function isDueIn({ root }: CallingCommand, config: Config, isDue: (repo: Repo) => boolean): boolean {
  using repo = new Repo(root, config, new Resources());
  return isDue(repo);
}

function gcStampPath(config: Config): string {
  return join(cacheLocation(config).root, 'shoal', 'gc-stamp-1');
}

/** Records that gc ran now, and returns the time. */
function writeGcStamp(config: Config): number {
  makeCacheFolder(cacheLocation(config), dirname(gcStampPath(config)));
  writeAtomically(gcStampPath(config), Buffer.alloc(0), { durable: false });
  return Date.now();
}
