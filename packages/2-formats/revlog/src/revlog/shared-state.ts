import { LRUCache } from 'lru-cache';
import type { Folder } from '../files/folder.ts';
import type { ManifestSnapshot } from '../files/fulltext-cache.ts';
import type { Compression } from '../format/chunk.ts';
import type { Transaction } from '../transaction/transaction.ts';

/** How new revisions are written. Reading needs none of it. */
export interface RevlogFormat {
  readonly compression: Compression;
  readonly generalDelta: boolean;
  readonly sparse: boolean;
}

/** What the revlogs of one store share. */
export interface RevlogHome {
  readonly folder: Folder;
  readonly format: RevlogFormat;
  /** Texts that have passed their hash check. */
  readonly texts: TextCache;
  readonly snapshot: ManifestSnapshot;
  /** Whether this process is a hook that reads another one's open transaction. */
  readonly seesPending: boolean;
  /** Goes up whenever what was read from the disk may be out of date. */
  epoch: number;
  transaction: Transaction | undefined;
}

/** Makes every revlog of the store read its files again. */
export function outdate(home: RevlogHome): void {
  home.epoch++;
  home.folder.close();
}

/** By store name and node, so one can serve the stores of any repositories. */
export type TextCache = LRUCache<string, Buffer>;

/** A small text keeps more memory alive than its own bytes. */
const TEXT_OVERHEAD = 2048;

export function newTextCache(maxSize: number): TextCache {
  // However large, the last text stays: the next one is usually a delta against it.
  return new LRUCache({ maxSize, sizeCalculation: (text) => Math.min(text.length + TEXT_OVERHEAD, maxSize / 2) });
}
