import { type CacheLocation, FileCache, HealingCache } from '@shoal/cache';
import type { Config } from '@shoal/config';

/** The cache as commands read it. Hashes are always checked. `validatecache` only says what becomes of damaged files. */
export function openCache(location: CacheLocation, config: Config, warn: (text: string) => void): FileCache {
  const mode = config.get('remotefilelog.validatecache');
  if (mode === 'off') return new FileCache(location);
  return new HealingCache(location, {
    warn,
    strict: mode === 'strict',
    log: config.get('remotefilelog.validatecachelog'),
  });
}
