import fs from 'node:fs';
import { join } from 'node:path';
import {
  type CacheLocation,
  makeCacheFolder,
  packFolder,
  REPACK_LOCK,
  tryPackLock,
  waitForPackLock,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type Context, explainSystemError, isShoalError } from '@shoal/core';

export function tryRepackLock(location: CacheLocation): Disposable | undefined {
  makeCacheFolder(location, packFolder(location));
  return tryPackLock(packFolder(location));
}

export function waitForRepackLock(location: CacheLocation, config: Config, context: Context): Promise<Disposable> {
  makeCacheFolder(location, packFolder(location));
  return waitForPackLock(packFolder(location), config.get('ui.timeout'), context);
}

/**
 * Runs `work`, which holds the repack locks of `locations`. If it fails and a lock file is gone, the cache was deleted
 * meanwhile, which is only a warning.
 */
export async function stopIfCacheDeleted(
  locations: readonly CacheLocation[],
  context: Context,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    const isGone = (location: CacheLocation) =>
      !fs.lstatSync(join(packFolder(location), REPACK_LOCK), { throwIfNoEntry: false });
    const deleted = isShoalError(explainSystemError(error), 'io', 'corrupt') ? locations.find(isGone) : undefined;
    if (!deleted) throw error;
    context.emit({ kind: 'warning', text: `warning: stopped, since the cache ${deleted.root} was deleted` });
  }
}
