import {
  type CacheLocation,
  choosePacks,
  type GenerationSettings,
  isPackFull,
  listPacks,
  type PackInfo,
  type PackLimits,
  packFolder,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import type { PackKind } from '@shoal/pack';

export function packLimits(config: Config): PackLimits {
  return { maxChainLength: config.get('packs.maxchainlen'), maxPackSize: config.get('packs.maxpacksize') };
}

export function generationSettings(config: Config, { name }: PackKind): GenerationSettings {
  return {
    generations: config.get(`remotefilelog.${name}.generations`),
    genCountLimit: config.get(`remotefilelog.${name}.gencountlimit`),
    maxRepackPacks: config.get(`remotefilelog.${name}.maxrepackpacks`),
    repackMaxPackSize: config.get(`remotefilelog.${name}.repackmaxpacksize`),
    repackSizeLimit: config.get(`remotefilelog.${name}.repacksizelimit`),
    maxPackCount: config.get('packs.maxpackfilecount'),
  };
}

/** The packs of one kind that an incremental repack would merge now. */
export function packsToMerge(location: CacheLocation, kind: PackKind, config: Config): PackInfo[] {
  const limits = packLimits(config);
  const growable = listPacks(packFolder(location), kind).filter((pack) => !isPackFull(pack, kind, limits));
  return choosePacks(growable, generationSettings(config, kind));
}

/** Revisions that were committed before this time may be dropped by `gcrepack`. */
export function expiryMs(config: Config): number {
  return Date.now() - config.get('remotefilelog.nodettl') * 1000;
}
