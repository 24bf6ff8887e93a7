export { cacheIsOverLimit, gc } from './cache/gc.ts';
export { type CacheOverview, describeCache, type PackKindOverview } from './cache/overview.ts';
export { checkRepackSettings, type RepackOptions, repack, repackIsDue } from './cache/repack.ts';
export { relink } from './relink.ts';
export { rollback } from './rollback.ts';
export { cachedBlobOf, epochOf, recordCacheOf } from './server/caches.ts';
export { censor } from './server/censor.ts';
export { stripChangesets } from './strip.ts';
export { verify } from './verify/verify.ts';
