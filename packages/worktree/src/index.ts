export { auditPath } from './audit.ts';
export { compareStats, type FileFlag, flagOfMode } from './compare.ts';
export {
  type Dirstate,
  type DirstateEntry,
  type FileStamp,
  normalEntry,
  readDirstate,
  readParents,
  writeDirstate,
} from './dirstate.ts';
export { DiskView } from './disk.ts';
export { refuseObstacles } from './obstacles.ts';
export { type Placement, prepareFolders, removeWorkingFiles, setExecutable, writeWorkingFile } from './write.ts';
