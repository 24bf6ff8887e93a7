export { blobHistory, encodeBlob, matchingEntry, parentKeys, readBlob, traceHistory } from './blob.ts';
export { FileCache } from './cache.ts';
export { rebuildText } from './chain.ts';
export { type EncodedRevision, encodeFetched, encodeTeamBlob } from './encode-fetched.ts';
export { listPacks, type PackInfo, REPACK_LOCK } from './folder.ts';
export { committedMs, type DoomedFile, type GcPlan, type GcPolicy, type LargeObject, planGc } from './gc/plan.ts';
export { pruneHistory } from './gc/prune-history.ts';
export { sweep } from './gc/sweep.ts';
export { Healer, type HealOptions } from './heal/healer.ts';
export { HealingCache } from './heal/healing-cache.ts';
export { PackInstaller } from './install.ts';
export {
  type CacheLocation,
  forgetClones,
  locationsUnder,
  makeCacheFolder,
  packFolder,
  registerClone,
  registeredClones,
} from './location.ts';
export { LooseBlobs } from './loose.ts';
export { measureCache } from './measure.ts';
export { checkRecord, encodeRecord } from './record.ts';
export { RecordCache } from './record-cache.ts';
export { byGeneration, choosePacks, type GenerationSettings } from './repack/generations.ts';
export { isFull, type PackLimits } from './repack/limits.ts';
export { surveyBlobs } from './repack/loose.ts';
export { rewritePacks, type Workshop } from './repack/rewrite.ts';
export { CACHE_TASKS } from './tasks.ts';
export type { CacheHelper } from './team/helper.ts';
export { redisStore } from './team/redis.ts';
export { serveBlobs } from './team/serve.ts';
export { startHelper } from './team/start.ts';
export { type CacheHandle, newCacheHandle, threadCache } from './thread-cache.ts';
export { findDamagedPacks } from './verify.ts';
export { verifyFolder } from './verify-blobs.ts';
