import type { Scope } from '@shoal/core';
import type { ManifestFulltextCache } from '../files/fulltext-cache.ts';
import type { Vfs } from '../files/vfs.ts';
import type { RevlogCompression } from '../format/chunk.ts';
import type { Transaction } from '../transaction/transaction.ts';
import type { StoreCache } from './store-cache.ts';
import type { TextCache } from './text-cache.ts';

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
  readonly cache: StoreCache | undefined;
  readonly fulltextCache: ManifestFulltextCache;
  /** Whether this process is a hook that reads another process's open transaction. */
  readonly seesPending: boolean;
  /** The files that the store is for: those of its narrowspec, or else `EVERY_FILE`. */
  readonly inside: () => Scope;
  /** Incremented whenever what was read from disk may be out of date. */
  loadVersion: number;
  transaction: Transaction | undefined;
}

/** Makes every revlog of the store read its files again. */
export function invalidateRevlogs(shared: SharedRevlogState): void {
  shared.loadVersion++;
  shared.vfs.close();
}
