import fs from 'node:fs';
import { basename } from 'node:path';
import {
  type CacheLocation,
  FileCache,
  forgetClones,
  type GcPlan,
  listSnapshots,
  locationsUnder,
  measureCache,
  type RepackContext,
  removeNeeds,
  type StoredLfsObject,
  scanAndPlanGc,
  sweep,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type Context, Disposables, formatSize } from '@shoal/core';
import { listLfsObjects } from '@shoal/files';
import { cacheLocation, type Repo, type Resources } from '@shoal/repo';
import { gcServer } from '../server/gc.ts';
import { GcRoots } from './gc-roots.ts';
import { type CacheLimit, cacheLimit } from './limit.ts';
import { mergePacks } from './repack.ts';
import { openRepackContext } from './repack-context.ts';
import { stopIfCacheDeleted, waitForRepackLock } from './repack-lock.ts';
import { expiryMs } from './settings.ts';

export interface GcOptions {
  /** The settings outside any repository. Their cache is collected too. */
  readonly config: Config;
  readonly resources: Resources;
  /** Clones whose caches to collect, and server repositories. */
  readonly repos: readonly Repo[];
  /** Only report what would be removed. */
  readonly dryRun?: boolean | undefined;
  /** Reports on each cache, in place of the lines that hg prints. */
  readonly onCollected?: ((summary: GcSummary) => void) | undefined;
}

export interface GcSummary extends GcResult {
  readonly root: string;
  readonly removedFiles: number;
  readonly seconds: number;
}

/** One cache root, with the settings of the first clone that was named for it. */
export interface GcTarget {
  readonly config: Config;
  readonly resources: Resources;
  readonly roots: readonly string[];
  readonly onCollected?: GcOptions['onCollected'];
}

/** What a gc did to one cache, or in a dry run would do. */
export interface GcResult {
  readonly bytesBefore: number;
  readonly bytesAfter: number;
  /** How many revisions were dropped from packs. */
  readonly droppedRevisions: number;
  readonly forgottenClones: string[];
}

const GB = 2 ** 30;

/** Removes from caches what their clones do not need, as far as the settings say. */
export async function gc(
  { config, resources, repos, dryRun = false, onCollected }: GcOptions,
  context: Context,
): Promise<GcResult[]> {
  const results: GcResult[] = [];
  const clones = repos.filter(({ isShallow }) => isShallow);
  const configs = new Map<string, Config>();
  for (const settings of [...clones.map((clone) => clone.config), config]) {
    const { root } = cacheLocation(settings);
    if (!configs.has(root)) configs.set(root, settings);
  }
  const servers = repos.filter((repo) => !repo.isShallow && repo.config.get('remotefilelog.server'));
  for (const [root, settings] of configs) {
    const roots = clones.filter((clone) => cacheLocation(clone.config).root === root).map((clone) => clone.root);
    const target = { config: settings, resources, roots, onCollected };
    if (fs.existsSync(root)) results.push(await (dryRun ? describeGc(target, context) : collect(target, context)));
    else if (roots.length > 0 || repos.length === 0)
      context.emit({ kind: 'warning', text: `no known cache at ${root}` });
  }
  for (const server of servers) await gcServer(server, dryRun, context);
  return results;
}

/** The limit that the cache is over, if it is. */
export function exceededCacheLimit(config: Config): CacheLimit | undefined {
  const size = cacheSize(config);
  const limit = cacheLimit(config, () => size);
  return size > limit.bytes ? limit : undefined;
}

export function cacheIsOverLimit(config: Config): boolean {
  return exceededCacheLimit(config) !== undefined;
}

/** All that counts towards the limit, apart from the LFS objects that only clones hold. */
export function cacheSize(config: Config): number {
  return [...listLfsObjects(config, [], undefined), ...listSnapshots(cacheLocation(config))].reduce(
    (sum, { size }) => sum + size,
    measureCache(everyLocation(config)).bytes,
  );
}

/** What a gc would do now. It takes no lock and changes nothing. */
export async function previewGc(
  target: GcTarget,
  context: Context,
): Promise<{ plan: GcPlan; clones: GcRoots['clones']; objects: readonly StoredLfsObject[] }> {
  using gcRoots = await GcRoots.find(cacheLocation(target.config), target.roots, target, context);
  using opened = new Disposables();
  gcRoots.warnOfUnreadable(context);
  const caches = everyLocation(target.config).map((location) => opened.use(new FileCache(location, 'maintenance')));
  const objects = listLfsObjects(target.config, gcRoots.repos, undefined);
  return { plan: await plan(caches, gcRoots, target.config, context), clones: gcRoots.clones, objects };
}

function everyLocation(config: Config): CacheLocation[] {
  return locationsUnder({ ...cacheLocation(config), reponame: '' });
}

function plan(
  caches: readonly FileCache[],
  { needed, neededObjects, commitDates, repos }: GcRoots,
  config: Config,
  context: Context,
): Promise<GcPlan> {
  const expires = config.get('remotefilelog.gcrepack') && config.get('remotefilelog.repackonhggc');
  const limit = cacheLimit(config, () => cacheSize(config)).bytes;
  const objects = listLfsObjects(config, repos, neededObjects);
  const snapshots = listSnapshots(cacheLocation(config));
  return scanAndPlanGc(
    caches,
    {
      needed,
      commitDates,
      nowMs: Date.now(),
      limit,
      objects,
      snapshots,
      expiryMs: expires ? expiryMs(config) : undefined,
    },
    context,
  );
}

async function collect(target: GcTarget, context: Context): Promise<GcResult> {
  const locations = everyLocation(target.config);
  using locks = new Disposables();
  for (const location of locations) locks.use(await waitForRepackLock(location, target.config, context));
  let result = resultOf({ size: 0, trims: [] }, 0, []);
  await stopIfCacheDeleted(locations, context, async () => {
    result = await collectLocked(target, locations, context);
  });
  return result;
}

async function collectLocked(
  target: GcTarget,
  locations: readonly CacheLocation[],
  context: Context,
): Promise<GcResult> {
  const { config, resources, onCollected } = target;
  const started = performance.now();
  using held = new Disposables();
  using gcRoots = await GcRoots.find(cacheLocation(config), target.roots, target, context);
  gcRoots.warnOfUnreadable(context);
  const { repos } = gcRoots;
  const repackings = locations.map(
    (location): RepackContext => held.use(openRepackContext(location, { config, resources, repos, context })),
  );

  const decided = await plan(
    repackings.map(({ cache }) => cache),
    gcRoots,
    config,
    context,
  );
  await sweep(decided, repackings);
  if (config.get('remotefilelog.repackonhggc')) {
    for (const repacking of repackings) await mergePacks(repacking, repos, config, { incremental: true });
  }
  const deleted = deletedClones(gcRoots.clones);
  if (deleted.length > 0) forgetClones(cacheLocation(config), deleted);
  for (const root of deleted) {
    removeNeeds(cacheLocation(config), root);
    context.emit({ kind: 'note', text: `forgetting deleted clone ${root}` });
  }

  const [packed, objects] = [measureCache(locations), listLfsObjects(config, repos, undefined)];
  const snapshots = listSnapshots(cacheLocation(config));
  const after = {
    files: objects.reduce((sum, { files }) => sum + files.length, packed.files + snapshots.length),
    bytes: [...objects, ...snapshots].reduce((sum, { size }) => sum + size, packed.bytes),
  };
  const removedFiles = Math.max(decided.fileCount - after.files, 0);
  const result = resultOf(decided, after.bytes, gcRoots.clones);
  if (!onCollected) {
    const sizes = `${(decided.size / GB).toFixed(2)} GB to ${(after.bytes / GB).toFixed(2)} GB`;
    context.emit({
      kind: 'status',
      text: `finished: removed ${removedFiles} of ${decided.fileCount} files (${sizes})`,
    });
    if (result.droppedRevisions > 0)
      context.emit({ kind: 'status', text: `dropped ${result.droppedRevisions} revisions from packs` });
  }
  warnIfOverLimit(after.bytes, config, context);
  onCollected?.({
    ...result,
    root: cacheLocation(config).root,
    removedFiles,
    seconds: (performance.now() - started) / 1000,
  });
  return result;
}

async function describeGc(target: GcTarget, context: Context): Promise<GcResult> {
  const { plan: decided, clones } = await previewGc(target, context);
  const say = (text: string) => context.emit({ kind: 'status', text: `would ${text}` });
  for (const root of deletedClones(clones)) say(`forget deleted clone ${root}`);
  for (const { file, size } of [...decided.leftovers, ...decided.blobs, ...decided.objects])
    say(`remove ${file} (${size} bytes)`);
  for (const { pack, dropped, revisions, bytes } of decided.trims) {
    const what = dropped.size === revisions ? 'remove' : `drop ${dropped.size} of ${revisions} revisions from`;
    say(`${what} pack ${basename(pack.stem)} (${bytes} bytes)`);
  }
  say(
    `free ${decided.bytes} bytes of ${decided.size} (${formatSize(decided.size)} to ${formatSize(decided.size - decided.bytes)})`,
  );
  warnIfOverLimit(decided.size - decided.bytes, target.config, context);
  return resultOf(decided, decided.size - decided.bytes, clones);
}

function resultOf(
  { size, trims }: Pick<GcPlan, 'size' | 'trims'>,
  bytesAfter: number,
  clones: GcRoots['clones'],
): GcResult {
  return {
    bytesBefore: size,
    bytesAfter,
    droppedRevisions: trims.reduce((sum, { dropped }) => sum + dropped.size, 0),
    forgottenClones: deletedClones(clones),
  };
}

function deletedClones(clones: GcRoots['clones']): string[] {
  return clones.filter(({ state }) => state === 'deleted').map(({ root }) => root);
}

function warnIfOverLimit(bytes: number, config: Config, context: Context): void {
  const limit = cacheLimit(config, () => cacheSize(config));
  if (bytes <= limit.bytes) return;
  const text = `warning: the clones need ${formatSize(bytes)}, which exceeds ${limit.setting === 'shoal.diskreserve' ? `what ${limit.setting} leaves` : limit.setting} (${formatSize(limit.bytes)})`;
  context.emit({ kind: 'warning', text });
}
