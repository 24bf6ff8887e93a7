export { censor } from './censor.ts';
export { cacheIsOverLimit, gc } from './gc.ts';
export { type CacheOverview, describeCache, type KindOverview } from './overview.ts';
export { relink } from './relink.ts';
export { checkRepackSettings, type RepackOptions, repack, repackIsDue } from './repack.ts';
export { cachedBlobOf, epochOf, recordCacheOf } from './server-caches.ts';
export { verify } from './verify.ts';
