import { byGeneration, type CacheLocation, listPacks, listSnapshots, measureCache, packFolder } from '@shoal/cache';
import type { Config } from '@shoal/config';
import type { Context } from '@shoal/core';
import { DATAPACK, HISTORYPACK, type PackKind } from '@shoal/pack';
import { cacheLocation } from '@shoal/repo';
import { type GcTarget, previewGc } from './gc.ts';
import type { CloneStatus } from './gc-roots.ts';
import { cacheLimit } from './limit.ts';
import { generationSettings, packsToMerge } from './settings.ts';

export interface PackTotals {
  readonly packs: number;
  readonly bytes: number;
}

export interface PackKindOverview {
  /** From the largest packs down. Each has the packs larger than `above`. */
  readonly generations: readonly (PackTotals & { readonly above: number })[];
  /** What the next incremental repack would merge. */
  readonly nextRepack: PackTotals;
  /** The size of the packs' indexes, which the generations leave out. */
  readonly indexBytes: number;
}

export interface CacheOverview {
  readonly path: string;
  readonly reponame: string;
  /** The size of the whole cache root, for all repository names, since the limit applies to that. */
  readonly size: number;
  readonly limit: number;
  /** The lower limit that holds while the disk is short of space. */
  readonly diskLimit: number | undefined;
  readonly data: PackKindOverview;
  readonly history: PackKindOverview;
  readonly looseBlobs: { readonly files: number; readonly bytes: number };
  readonly largeFiles: { readonly files: number; readonly bytes: number };
  /** The copies of public history that later clones start from. */
  readonly snapshots: { readonly files: number; readonly bytes: number };
  /** Damaged files that were set aside, and abandoned temporary files. */
  readonly leftovers: { readonly files: number; readonly bytes: number };
  readonly clones: readonly CloneStatus[];
  readonly nextGc: { readonly files: number; readonly revisions: number; readonly bytes: number };
}

/** What a cache holds, and what the next repack and gc would do to it. It changes nothing. */
export async function describeCache(target: GcTarget, context: Context): Promise<CacheOverview> {
  const { config } = target;
  const location = cacheLocation(config);
  const { plan, clones, objects } = await previewGc(target, context);
  const limit = cacheLimit(config, () => plan.size);
  const revisions = plan.trims.reduce((sum, { dropped }) => sum + dropped.size, 0);
  return {
    path: location.root,
    reponame: location.reponame,
    size: plan.size,
    limit: config.get('remotefilelog.cachelimit'),
    diskLimit: limit.setting === 'shoal.diskreserve' ? limit.bytes : undefined,
    data: describeKind(location, DATAPACK, config),
    history: describeKind(location, HISTORYPACK, config),
    looseBlobs: measureCache([location]).loose,
    largeFiles: tallyFiles(objects),
    snapshots: tallyFiles(listSnapshots(location).filter(({ isStale }) => !isStale)),
    leftovers: tallyFiles(plan.leftovers),
    clones,
    nextGc: { files: plan.leftovers.length + plan.blobs.length + plan.objects.length, revisions, bytes: plan.bytes },
  };
}

function tallyFiles(files: readonly { size: number }[]): { files: number; bytes: number } {
  return { files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) };
}

function describeKind(location: CacheLocation, kind: PackKind, config: Config): PackKindOverview {
  const tally = (packs: readonly { size: number }[]) => ({
    packs: packs.length,
    bytes: packs.reduce((sum, { size }) => sum + size, 0),
  });
  const all = listPacks(packFolder(location), kind);
  const generations = byGeneration(all, generationSettings(config, kind).generations);
  return {
    generations: generations.map(({ above, packs }) => ({ above, ...tally(packs) })),
    nextRepack: tally(packsToMerge(location, kind, config)),
    indexBytes: all.reduce((sum, { indexSize }) => sum + indexSize, 0),
  };
}
