import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { makeCacheFolder } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type Context, writeAtomically } from '@shoal/core';
import { repackIsDue } from '@shoal/maintenance';
import { cacheLocation, Repo, Resources } from '@shoal/repo';
import type { Log } from '../logging/log.ts';
import type { Caller, RequestOf } from '../protocol/requests.ts';
import { configOf } from '../services/settings.ts';
import type { Job, Queue } from './queue.ts';
import { type Chore, runApart } from './subprocess.ts';

/** Adding up the cache's size reads every folder in it, and a cache that gc cannot shrink must not keep gc running. */
const SIZE_CHECK_SPACING_SECONDS = 5 * 60;

/** Decides when to repack and when to run gc. */
export class Upkeep {
  private sizeCheckedAt = -Infinity;
  private checkedLimit: number | undefined;

  constructor(
    private readonly queue: Queue,
    private readonly log: Log,
  ) {}

  /** Call this when the cache may have grown. */
  follow(caller: Caller): void {
    const config = configOf(caller);
    if (!fs.existsSync(cacheLocation(config).root)) return;
    if (config.get('remotefilelog.backgroundrepack') && isRepackDue(caller, config))
      this.queue.add(this.job(`due repack ${cacheLocation(config).reponame}`, { task: 'repack-while-due', caller }));
    if (!config.get('shoal.backgroundgc')) return;
    this.scheduleGc(caller, config);
    this.scheduleSizeCheck(caller, config);
  }

  /** A repack that a user asked for. */
  repack(caller: Caller, options: RequestOf<'repack'>['options']): void {
    const id = `repack ${JSON.stringify([cacheLocation(configOf(caller)).reponame, options])}`;
    this.queue.add(this.job(id, { task: 'repack', caller, options }));
  }

  /** The time of the last run is kept in the cache, for daemons come and go. A new cache counts as just collected. */
  private scheduleGc(caller: Caller, config: Config): void {
    const last = fs.statSync(stampOf(config), { throwIfNoEntry: false })?.mtimeMs ?? stamp(config);
    const job = this.job('scheduled gc', { task: 'gc', caller }, () => {
      const now = configOf(caller);
      if (!now.get('shoal.backgroundgc')) return false;
      stamp(now);
      this.scheduleGc(caller, now);
      return true;
    });
    this.queue.add(job, (last - Date.now()) / 1000 + Math.max(config.get('shoal.gcinterval'), 1));
  }

  private scheduleSizeCheck(caller: Caller, config: Config): void {
    const limit = config.get('remotefilelog.cachelimit');
    const due = (this.sizeCheckedAt - Date.now()) / 1000 + SIZE_CHECK_SPACING_SECONDS;
    const job = this.job('gc at limit', { task: 'gc-if-over-limit', caller }, () => {
      [this.sizeCheckedAt, this.checkedLimit] = [Date.now(), limit];
      return true;
    });
    this.queue.add(job, limit === this.checkedLimit ? due : 0);
  }

  /** `begin` may call the job off. */
  private job(id: string, chore: Chore, begin = () => true): Job {
    const kind = chore.task.startsWith('gc') ? 'gc' : 'repack';
    const { root } = chore.caller;
    const run = async (context: Context): Promise<void> => {
      if (!begin()) return;
      const emit: Context['emit'] = (event) => 'text' in event && this.log.info(`${kind} for ${root}: ${event.text}`);
      await runApart(chore, { ...context, emit }, (pid) => {
        job.pid = pid;
      });
    };
    const job: Job = { kind, lane: 'disk', clone: root, id, run };
    return job;
  }
}

function isRepackDue({ root }: Caller, config: Config): boolean {
  using repo = new Repo(root, config, new Resources());
  return repackIsDue(repo);
}

function stampOf(config: Config): string {
  return join(cacheLocation(config).root, 'shoal', 'gc-stamp-1');
}

/** Returns the time. */
function stamp(config: Config): number {
  makeCacheFolder(cacheLocation(config), dirname(stampOf(config)));
  writeAtomically(stampOf(config), Buffer.alloc(0), { durable: false });
  return Date.now();
}
