export { auditPath } from './audit.ts';
export { compareStats, flagOfMode } from './compare.ts';
export { copyWorkingFile } from './copy.ts';
export { DirstateEntries } from './dirstate/entries.ts';
export {
  type DirstateEntry,
  type FileStamp,
  isAdded,
  isRemoved,
  isTracked,
  normalEntry,
  stampOf,
  trackingOf,
} from './dirstate/entry.ts';
export { type Dirstate, DirstateFile, readDirstate } from './dirstate/file.ts';
export * from './dirstate/track.ts';
export { DiskView } from './disk.ts';
export { foldersOf } from './folders.ts';
export { refuseCollisions } from './folding/collisions.ts';
export { foldsCase } from './folding/fold.ts';
export { FoldMap } from './folding/fold-map.ts';
export { NameNormalizer } from './folding/normalize.ts';
export { DiskSpelling, respell } from './folding/spelling.ts';
export { refuseObstacles } from './obstacles.ts';
export { badNames, refuseDetour } from './scan/named.ts';
export { type Suspects, scan } from './scan/scan.ts';
export { CHECK_STAMPS } from './scan/stamps.ts';
export { type BadPath, walk } from './scan/walk.ts';
export { changedMeanwhile, StatSnapshot } from './stat-snapshot.ts';
export type { Backend } from './watch/backend.ts';
export { watchWithParcel } from './watch/parcel.ts';
export { Watcher } from './watch/watcher.ts';
export {
  deleteFiles,
  modeOfFlag,
  moveIntoPlace,
  onlyAsSeen,
  type Placement,
  prepareFolders,
  removeWorkingFiles,
  setExecutable,
  writeWorkingFile,
} from './write.ts';
