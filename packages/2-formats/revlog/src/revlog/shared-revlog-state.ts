import { LRUCache } from 'lru-cache';
import type { ManifestFulltextCache } from '../files/fulltext-cache.ts';
import type { Vfs } from '../files/vfs.ts';
import type { RevlogCompression } from '../format/chunk.ts';
import type { Transaction } from '../transaction/transaction.ts';

/** How new revisions are written. Reading needs none of it. */
export interface RevlogFormat {
  readonly compression: RevlogCompression;
  readonly generalDelta: boolean;
  readonly sparse: boolean;
}

/** What the revlogs of one store share. */
export interface SharedRevlogState {
  readonly vfs: Vfs;
  readonly format: RevlogFormat;
  /** Texts that have passed their hash check. */
  readonly texts: TextCache;
  readonly fulltextCache: ManifestFulltextCache;
  /** Whether this process is a hook that reads another process's open transaction. */
  readonly seesPending: boolean;
  /** Incremented whenever what was read from disk may be out of date. */
  loadVersion: number;
  transaction: Transaction | undefined;
}

/** Makes every revlog of the store read its files again. */
export function invalidateRevlogs(shared: SharedRevlogState): void {
  shared.loadVersion++;
  shared.vfs.close();
}

/** Keyed by store name and node, so one cache can serve the stores of different repositories. */
export type TextCache = LRUCache<string, Buffer>;

/** Added to each text's size, because a small text keeps more memory alive than its own bytes. */
const TEXT_OVERHEAD = 2048;

export function newTextCache(maxSize: number): TextCache {
  // The size is capped so that the most recent text stays cached, however large: the next is usually a delta against
  // it.
  return new LRUCache({ maxSize, sizeCalculation: (text) => Math.min(text.length + TEXT_OVERHEAD, maxSize / 2) });
}
