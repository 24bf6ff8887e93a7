export {
  blobHistory,
  encodeBlob,
  matchingEntry,
  parentKeys,
  readBlob,
  type StreamedContents,
  traceHistory,
} from './format/blob.ts';
export { rebuildText } from './format/delta-chain.ts';
export { type EncodedRevision, encodeFetched, encodeRevision, encodeTeamBlob } from './format/encode-fetched.ts';
export { encodeLarge, hasLargeText, type LargeReply } from './format/encode-large.ts';
export { spoolLargeRecord } from './format/large-record.ts';
export { LargeText } from './format/large-text.ts';
export { checkGroup, checkRecord, encodeGroup, encodeRecord, type GroupEntry, recordOfEntry } from './format/record.ts';
export type { GcPlan, GcPolicy, StoredLfsObject } from './gc/plan.ts';
export { pruneHistory } from './gc/prune-history.ts';
export { type CommitDates, committedMs, scanAndPlanGc } from './gc/scan.ts';
export { sweep } from './gc/sweep.ts';
export { Healer } from './heal/healer.ts';
export { HealingCache } from './heal/healing-cache.ts';
export {
  listSnapshots,
  makeRoomForSnapshot,
  snapshotFile,
  snapshotsOf,
  temporarySnapshot,
} from './layout/history-snapshots.ts';
export {
  type CacheLocation,
  forgetClones,
  locationsUnder,
  makeCacheFolder,
  packFolder,
  registerClone,
  registeredClones,
} from './layout/location.ts';
export { type CloneNeeds, hasCurrentNeeds, readNeeds, removeNeeds, writeNeeds } from './layout/needs-file.ts';
export { listPacks, type PackInfo, REPACK_LOCK } from './layout/pack-folder.ts';
export { describePackLock, tryPackLock, waitForPackLock } from './layout/pack-lock.ts';
export { RecordCache } from './record-cache.ts';
export { byGeneration, choosePacks, type GenerationSettings } from './repack/generations.ts';
export { isPackFull, MIN_BYTES_FOR_WORKERS, type PackLimits } from './repack/limits.ts';
export { type RepackContext, rewritePacks } from './repack/rewrite.ts';
export { FileCache } from './store/file-cache.ts';
export { PackInstaller } from './store/install.ts';
export { LooseBlobs, type NewBlob } from './store/loose.ts';
export { measureCache } from './store/measure.ts';
export { type CacheHandle, newCacheHandle, threadCache } from './store/thread-cache.ts';
export { CACHE_TASKS } from './tasks.ts';
export { CacheProcess } from './team/cache-process.ts';
export { redisStore } from './team/redis.ts';
export { serveBlobs } from './team/serve.ts';
export { startCacheProcess } from './team/start.ts';
export { verifyBlobs } from './verify/blobs.ts';
export { verifyFolder } from './verify/folder.ts';
export { findDamagedPacks } from './verify/packs.ts';
