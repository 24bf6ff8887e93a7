/** The settings that say where file revisions are kept, and which of them are shallow. */
import fs from 'node:fs';
import { type CacheLocation, registerClone, registeredClones } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { groupId, ignoringError, ignoringIoErrors, ShoalError } from '@shoal/core';
import type { ShallowPatterns } from '@shoal/wire';

export function userCacheOf(config: Config): string | undefined {
  return config.get('experimental.lfs.disableusercache') ? undefined : config.get('lfs.usercache');
}

export function cacheLocation(config: Config): CacheLocation {
  const name = config.get('remotefilelog.cachegroup');
  const group = name ? groupId(name) : undefined;
  if (name && group === undefined) throw new ShoalError('input', `remotefilelog.cachegroup names no group: '${name}'`);
  return { root: config.get('remotefilelog.cachepath'), reponame: config.get('remotefilelog.reponame') ?? '', group };
}

/** Puts a clone that was moved or copied on its cache's list, so that gc keeps what it needs. It makes no cache. */
export function rejoinCache(config: Config, clone: string): void {
  const root = config.get('remotefilelog.cachepath');
  if (ignoringIoErrors(() => registeredClones({ root }).includes(clone)) !== false || !fs.existsSync(root)) return;
  ignoringError('input', () => registerClone(cacheLocation(config), clone));
}

export function shallowPatterns(config: Config): ShallowPatterns {
  return { include: config.get('remotefilelog.includepattern'), exclude: config.get('remotefilelog.excludepattern') };
}
