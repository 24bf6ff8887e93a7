import {
  type CacheLocation,
  committedMs,
  listPacks,
  packFolder,
  pruneHistory,
  type RepackContext,
  rewritePacks,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type Context, type FileKey, formatSize, ShoalError } from '@shoal/core';
import { DATAPACK, HISTORYPACK, PACK_KINDS, type PackKind } from '@shoal/pack';
import { cacheLocation, logEvent, type Repo } from '@shoal/repo';
import { GcRoots } from './gc-roots.ts';
import { pathResolver } from './path-resolver.ts';
import { openRepackContext } from './repack-context.ts';
import { stopIfCacheDeleted, tryRepackLock } from './repack-lock.ts';
import { expiryMs, generationSettings, packLimits, packsToMerge } from './settings.ts';

export interface RepackOptions {
  /** Merge only the packs of a generation that has too many. */
  readonly incremental?: boolean | undefined;
  /** Leave hg's loose blobs alone. */
  readonly packsOnly?: boolean | undefined;
}

/** Merges the packs of a clone's cache. Returns false, with a warning, if another repack is running. */
export async function repack(repo: Repo, options: RepackOptions, context: Context): Promise<boolean> {
  checkRepackSettings(repo);
  const { config, resources } = repo;
  const location = cacheLocation(config);
  using lock = tryRepackLock(location);
  if (!lock) {
    context.emit({ kind: 'warning', text: 'skipping repack - another repack is already running' });
    return false;
  }
  using gcRoots = config.get('remotefilelog.gcrepack')
    ? await GcRoots.find(location, [repo.root], repo, context)
    : undefined;
  gcRoots?.warnOfUnreadable(context);
  await stopIfCacheDeleted([location], context, async () => {
    using repacking = openRepackContext(location, { config, resources, repos: [repo], context });
    const drops = gcRoots && expiredRevisions(repacking, gcRoots, config);
    await mergePacks(repacking, [repo], config, options, drops);
    if (drops && !options.incremental) await pruneHistory(repacking);
  });
  return true;
}

/** Throws what a repack would throw before it starts. */
export function checkRepackSettings({ config, isShallow }: Repo): void {
  if (!isShallow) throw new ShoalError('state', 'repo is not shallow');
  packLimits(config);
  for (const kind of PACK_KINDS) generationSettings(config, kind);
  if (config.get('remotefilelog.gcrepack')) expiryMs(config);
}

/** Whether an incremental repack would merge any packs now. */
export function repackIsDue({ config, isShallow }: Repo): boolean {
  return isShallow && PACK_KINDS.some((kind) => packsToMerge(cacheLocation(config), kind, config).length > 0);
}

/** The work of a repack, for a caller that holds the lock. */
export async function mergePacks(
  repacking: RepackContext,
  repos: readonly Repo[],
  config: Config,
  { incremental, packsOnly }: RepackOptions,
  drops?: (key: FileKey) => boolean,
): Promise<void> {
  const { location, loose } = repacking.cache;
  const choose = (kind: PackKind) =>
    incremental ? packsToMerge(location, kind, config) : listPacks(packFolder(location), kind);
  const [before, started] = [summarize(location), performance.now()];
  const pathOfHash = packsOnly || loose.isEmpty ? undefined : pathResolver(repos);
  await rewritePacks(repacking, { data: choose(DATAPACK), history: choose(HISTORYPACK), pathOfHash, drops });
  const text = `repacked: ${before} before, ${summarize(location)} after`;
  repacking.context.emit({ kind: 'note', text });
  logEvent(config, 'repack', `${text}\n`, {
    incremental: incremental ? 1 : 0,
    duration: (performance.now() - started) / 1000,
  });
}

function expiredRevisions(
  { cache }: RepackContext,
  gcRoots: GcRoots,
  config: Config,
): ((key: FileKey) => boolean) | undefined {
  const { needed } = gcRoots;
  const expiry = expiryMs(config);
  // A revision whose changeset no clone has was prefetched before a pull, so it counts as new.
  return (
    needed && ((key) => !needed.has(key.node) && (committedMs(cache, key, gcRoots.commitDates) ?? Infinity) < expiry)
  );
}

function summarize(location: CacheLocation): string {
  const packs = PACK_KINDS.flatMap((kind) => listPacks(packFolder(location), kind));
  return `${packs.length} packs of ${formatSize(packs.reduce((sum, { size, indexSize }) => sum + size + indexSize, 0))}`;
}
