import { type CacheLocation, FileCache, HealingCache } from '@shoal/cache';
import type { Config } from '@shoal/config';

/**
 * Opens the cache for reading. Hashes are always checked: `remotefilelog.validatecache` decides only what is done with
 * a damaged file.
 */
export function openCache(location: CacheLocation, config: Config, warn: (text: string) => void): FileCache {
  const mode = config.get('remotefilelog.validatecache');
  if (mode === 'off') return new FileCache(location);
  return new HealingCache(location, {
    warn,
    strict: mode === 'strict',
    log: config.get('remotefilelog.validatecachelog'),
  });
}
