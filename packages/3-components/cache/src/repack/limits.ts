import { DATA_INDEX_ENTRY_SIZE, type PackKind } from '@shoal/pack';
import type { PackInfo } from '../layout/pack-folder.ts';

export interface PackLimits {
  /** The most deltas between a revision and a full text. */
  readonly maxChainLength: number;
  /** 0: no limit. */
  readonly maxPackSize: number;
}

/**
 * A datapack's index, and the whole of a historypack, stay in memory while they are written. These limits bound that
 * memory.
 */
export const MAX_DATA_ENTRIES = 400_000;
export const MAX_HISTORY_BYTES = 32 << 20;

/** Packs smaller than this in all are dealt with sooner than worker threads would start. */
export const MIN_BYTES_FOR_WORKERS = 1 << 20;

/** Whether `pack` is over half of a limit, so that merging it with similar packs would not reduce their number. */
export function isPackFull(pack: PackInfo, kind: PackKind, { maxPackSize }: PackLimits): boolean {
  if (maxPackSize > 0 && pack.size > maxPackSize / 2) return true;
  if (kind.name === 'history') return pack.size > MAX_HISTORY_BYTES / 2;
  return pack.indexSize / DATA_INDEX_ENTRY_SIZE > MAX_DATA_ENTRIES / 2;
}
