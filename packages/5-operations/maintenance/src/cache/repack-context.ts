import {
  type CacheLocation,
  FileCache,
  Healer,
  listPacks,
  MIN_BYTES_FOR_WORKERS,
  packFolder,
  type RepackContext,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import type { Context, RepoPath, TaskRunner } from '@shoal/core';
import { DATAPACK, PACK_KINDS } from '@shoal/pack';
import type { Repo, Resources } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { packLimits } from './settings.ts';

export interface RepackContextOptions {
  readonly config: Config;
  readonly resources: Resources;
  /** The clones that know the names of the cached files. */
  readonly repos: readonly Repo[];
  readonly context: Context;
}

/**
 * Opens a cache whose repack lock is held. Packs that cannot be opened, or lack one of their two files, are healed
 * first.
 */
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
    return resources.runnerFor(bytes >= MIN_BYTES_FOR_WORKERS || !cache.loose.isEmpty ? Infinity : 0, config);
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
