import type { LRUCache } from 'lru-cache';
import type { Folder } from '../files/folder.ts';
import type { Transaction } from '../transaction/transaction.ts';
import type { Compression } from './chunk.ts';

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
  readonly texts: LRUCache<string, Buffer>;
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
