import { byGeneration, type CacheLocation, listPacks, measureCache, packFolder } from '@shoal/cache';
import type { Config } from '@shoal/config';
import type { Context } from '@shoal/core';
import { DATAPACK, HISTORYPACK, type PackKind } from '@shoal/pack';
import { cacheLocation } from '@shoal/repo';
import { type GcTarget, previewGc } from './gc.ts';
import type { CloneStatus } from './gc-roots.ts';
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
}

export interface CacheOverview {
  readonly path: string;
  readonly reponame: string;
  /** The size of the whole cache root, for all repository names, since the limit applies to that. */
  readonly size: number;
  readonly limit: number;
  readonly data: PackKindOverview;
  readonly history: PackKindOverview;
  readonly looseBlobs: { readonly files: number; readonly bytes: number };
  readonly clones: readonly CloneStatus[];
  readonly nextGc: { readonly files: number; readonly revisions: number; readonly bytes: number };
}

/** What a cache holds, and what the next repack and gc would do to it. It changes nothing. */
export async function describeCache(target: GcTarget, context: Context): Promise<CacheOverview> {
  const { config } = target;
  const location = cacheLocation(config);
  const { plan, clones } = await previewGc(target, context);
  const revisions = plan.trims.reduce((sum, { dropped }) => sum + dropped.size, 0);
  return {
    path: location.root,
    reponame: location.reponame,
    size: plan.size,
    limit: config.get('remotefilelog.cachelimit'),
    data: describeKind(location, DATAPACK, config),
    history: describeKind(location, HISTORYPACK, config),
    looseBlobs: measureCache([location]).loose,
    clones,
    nextGc: { files: plan.leftovers.length + plan.blobs.length + plan.objects.length, revisions, bytes: plan.bytes },
  };
}

function describeKind(location: CacheLocation, kind: PackKind, config: Config): PackKindOverview {
  const tally = (packs: readonly { size: number }[]) => ({
    packs: packs.length,
    bytes: packs.reduce((sum, { size }) => sum + size, 0),
  });
  const generations = byGeneration(listPacks(packFolder(location), kind), generationSettings(config, kind).generations);
  return {
    generations: generations.map(({ above, packs }) => ({ above, ...tally(packs) })),
    nextRepack: tally(packsToMerge(location, kind, config)),
  };
}
