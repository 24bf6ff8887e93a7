/** What `import ... from 'shoal'` gives. Its signatures use no type of the packages, so that those are free to change. */
export type { CallOptions, Progress, Settings } from './call.ts';
export { type ErrorCode, isShoalError, type ShoalError } from './error.ts';
export { type FlagProcessor, type ProcessedText, registerFlagProcessor } from './flags.ts';
export {
  type PackedHistory,
  type PackedRevision,
  readDataPack,
  readHistoryPack,
  writeDataPack,
  writeHistoryPack,
} from './packs.ts';
export {
  type CloneOptions,
  type CompareOptions,
  clone,
  type NarrowOptions,
  open,
  type Repository,
} from './repository.ts';
export type {
  ChangedFiles,
  Changeset,
  GcResult,
  RepackResult,
  Status,
  UpdateResult,
  WorkingCopyChange,
} from './results.ts';
