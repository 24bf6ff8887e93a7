import { LRUCache } from 'lru-cache';

/** Keyed by store name and node, so one cache can serve the stores of different repositories. */
export type TextCache = LRUCache<string, Buffer>;

/** Added to each text's size, because a small text keeps more memory alive than its own bytes. */
const TEXT_OVERHEAD = 2048;
const DEFAULT_BYTES = 48 << 20;

export function newTextCache(maxSize = DEFAULT_BYTES): TextCache {
  // The size is capped so that the most recent text stays cached, however large: the next is usually a delta against
  // it.
  return new LRUCache({ maxSize, sizeCalculation: (text) => Math.min(text.length + TEXT_OVERHEAD, maxSize / 2) });
}
