import fs from 'node:fs';
import { join } from 'node:path';
import {
  type CacheLocation,
  FileCache,
  Healer,
  listPacks,
  makeCacheFolder,
  packFolder,
  REPACK_LOCK,
  type RepackContext,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import {
  acquireLock,
  type Context,
  explainSystemError,
  isShoalError,
  type RepoPath,
  type TaskRunner,
  tryLock,
} from '@shoal/core';
import { DATAPACK, hashPath, PACK_KINDS } from '@shoal/pack';
import type { Repo, Resources } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { packLimits } from './settings.ts';

/** Less than this is done before threads would have started. */
const FEWEST_BYTES_FOR_WORKERS = 1 << 20;

export interface RepackContextOptions {
  readonly config: Config;
  readonly resources: Resources;
  /** The clones that know the names of the cached files. */
  readonly repos: readonly Repo[];
  readonly context: Context;
}

function lockFile(location: CacheLocation): string {
  makeCacheFolder(location, packFolder(location));
  return join(packFolder(location), REPACK_LOCK);
}

export function tryRepackLock(location: CacheLocation): Disposable | undefined {
  return tryLock(lockFile(location), `cache ${packFolder(location)}`);
}

export function waitForRepackLock(location: CacheLocation, config: Config, context: Context): Promise<Disposable> {
  const options = { description: `cache ${packFolder(location)}`, timeoutSeconds: config.get('ui.timeout') };
  return acquireLock(lockFile(location), options, context);
}

/** For work under the repack locks of `locations`. If one is gone, so is its cache, and there is nothing left to do. */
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

/** Opens a cache whose repack lock is held. Packs that do not even open, or lack a file, are mended at once. */
export function openRepackContext(
  location: CacheLocation,
  { config, resources, repos, context }: RepackContextOptions,
): RepackContext & Disposable {
  const limits = packLimits(config);
  const cache = new FileCache(location, 'maintenance');
  const warn = (text: string) => context.emit({ kind: 'warning', text });
  const healer = new Healer(cache, { warn, log: config.get('remotefilelog.validatecachelog') });
  for (const kind of PACK_KINDS) healer.healIncompletePacks(kind);
  healer.healSuspects();

  let tips: Manifest[] | undefined;
  const isGoneFromTip = (path: RepoPath): boolean => {
    tips ??= repos.map((repo) => repo.manifest(repo.store.changelog.tip));
    return tips.length > 0 && tips.every((tip) => !tip.get(path));
  };
  let runner: TaskRunner | undefined;
  const startRunner = (): TaskRunner => {
    const bytes = listPacks(packFolder(location), DATAPACK).reduce((sum, { size }) => sum + size, 0);
    return resources.runnerFor(bytes >= FEWEST_BYTES_FOR_WORKERS || !cache.loose.isEmpty ? Infinity : 0, config);
  };
  return {
    cache,
    healer,
    limits,
    context,
    isGoneFromTip,
    get runner() {
      runner ??= startRunner();
      return runner;
    },
    [Symbol.dispose]: () => cache[Symbol.dispose](),
  };
}

/** A loose blob is filed under the hash of its path. The tips know most paths, and the changesets know the rest. */
export function pathResolver(repos: readonly Repo[]): (hash: string) => RepoPath | undefined {
  const paths = new Map<string, RepoPath>();
  const unread = pathsIn(repos);
  return (hash) => {
    while (!paths.has(hash)) {
      const { done, value: path } = unread.next();
      if (done) break;
      paths.set(hashPath(path), path);
    }
    return paths.get(hash);
  };
}

function* pathsIn(repos: readonly Repo[]): Generator<RepoPath, void> {
  for (const repo of repos) for (const { path } of repo.manifest(repo.store.changelog.tip).entries()) yield path;
  for (const { store } of repos) {
    for (let rev = store.changelog.tip; rev >= 0; rev--) yield* store.changelog.read(rev).files;
  }
}
