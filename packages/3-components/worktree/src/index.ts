export { auditPath } from './audit.ts';
export { compareStats } from './compare.ts';
export { DirstateEntries } from './dirstate/entries.ts';
export {
  type DirstateEntry,
  type FileStamp,
  flagOfMode,
  isAdded,
  isRemoved,
  isTracked,
  normalEntry,
  stampOf,
  trackingOf,
  UNKNOWN,
  unstampedEntry,
} from './dirstate/entry.ts';
export { DIRSTATE_V2, type Dirstate, DirstateFile, TRACKED_HINT } from './dirstate/file.ts';
export * from './dirstate/track.ts';
export { ReflinkFolder, withOpenFile } from './disk/reflink.ts';
export { modeOfFlag } from './disk/write.ts';
export { diskWorkingCopy } from './disk-working-copy.ts';
export { expectedStats, type FileWrite } from './file-write.ts';
export { foldersOf } from './folders.ts';
export { refuseCollisions } from './folding/collisions.ts';
export { FoldMap } from './folding/fold-map.ts';
export { NameNormalizer } from './folding/normalize.ts';
export { DiskSpelling } from './folding/spelling.ts';
export { MAX_NAME_LENGTH, refuseObstacles } from './obstacles.ts';
export { badNamedPaths, refuseLinkOrNestedRepo } from './scan/named.ts';
export type { Candidates } from './scan/scan.ts';
export { CHECK_STAMPS } from './scan/stamps.ts';
export type { BadPath } from './scan/walk.ts';
export { changedMeanwhile, StatSnapshot } from './stat-snapshot.ts';
export type { WorkingView } from './view.ts';
export type { WatchBackend } from './watch/backend.ts';
export { watchWithParcel } from './watch/parcel.ts';
export { Watcher } from './watch/watcher.ts';
export type { WorkingCopy } from './working-copy.ts';
