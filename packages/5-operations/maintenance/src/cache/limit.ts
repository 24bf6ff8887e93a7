import fs from 'node:fs';
import type { Config } from '@shoal/config';
import { ignoringIoErrors } from '@shoal/core';

/** A cache this small is not what fills a disk, and to empty it would only make every command fetch. */
const SMALL_CACHE_BYTES = 1 << 30;

export interface CacheLimit {
  readonly bytes: number;
  /** The setting that it comes from. */
  readonly setting: 'remotefilelog.cachelimit' | 'shoal.diskreserve';
}

/** The size above which gc evicts. `measure` gives the cache's size, and is called only if the disk is short of space. */
export function cacheLimit(config: Config, measure: () => number): CacheLimit {
  const configured = { bytes: config.get('remotefilelog.cachelimit'), setting: 'remotefilelog.cachelimit' } as const;
  if (config.raw('remotefilelog', 'cachelimit') !== undefined) return configured;
  const disk = ignoringIoErrors(() => fs.statfsSync(config.get('remotefilelog.cachepath')));
  if (!disk) return configured;
  const reserve = (disk.blocks * disk.bsize * config.get('shoal.diskreserve')) / 100;
  const shortfall = reserve - disk.bavail * disk.bsize;
  if (shortfall <= 0) return configured;
  const bytes = Math.floor(Math.max(measure() - shortfall, Math.min(reserve, SMALL_CACHE_BYTES)));
  return bytes < configured.bytes ? { bytes, setting: 'shoal.diskreserve' } : configured;
}
