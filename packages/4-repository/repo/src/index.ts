export { configuredFormat, configuredStorage, createRepository, overrulesSettings } from './create.ts';
export { DerivedFile } from './derived.ts';
export { refuseEllipses } from './ellipsis.ts';
export { cacheLocation, rejoinCache, shallowPatterns, userCacheOf } from './file-store/cache-location.ts';
export { FileRevisions, pointerOf, type StoredRevision } from './file-store/revisions.ts';
export { secondParentCandidates } from './file-store/second-parent.ts';
export type { IncomingData, IncomingDeltas } from './incoming-data.ts';
export { linesOf, readLines, splitLine } from './lines.ts';
export { storeLockFile, workingLockFile } from './locks.ts';
export { refuseUnresolved, unresolvedFiles } from './merge-state/folder.ts';
export type { FileConflict, MergeState } from './merge-state/format.ts';
export { hasStaleNarrowSpec, type Narrow, refuseStaleNarrowSpec } from './narrow.ts';
export { deferHooks, runOperation } from './operation.ts';
export * from './outside-narrow.ts';
export { decodeMessage, editBytes, editFile, editText } from './programs/editor.ts';
export { type HookVariables, hasHooks, runHooks } from './programs/hooks.ts';
export { logEvent } from './programs/log-event.ts';
export { runShell } from './programs/shell.ts';
export type { OperationRecorder, SentToServer, TakenLocks, UpcomingWrite } from './recorder.ts';
export { Repo } from './repo.ts';
export {
  ARCHIVED_PHASE,
  BOOKMARKS_IN_STORE,
  enableExtension,
  INTERNAL_PHASE,
  LFS,
  NARROW,
  RELATIVE_SHARED,
  RequirementsFile,
  SHALLOW,
  SHARE_SAFE,
  SHARED,
  SPARSE,
  storeFormat,
  streamFormats,
  TREE_MANIFESTS,
  unreadableFormats,
  writeRequirements,
  ZSTD,
} from './requirements.ts';
export { type ResourceOptions, Resources } from './resources.ts';
export { type RepoChange, type ServedRepo, type Service, type ServiceFetchResult, serviceFor } from './service.ts';
export {
  forgetShare,
  otherWorkingCopies,
  registerShare,
  SHARED_PARTS_FILE,
  sharesBookmarks,
  workingCopiesOf,
} from './shares.ts';
export { type SparseConfig, scopeOfSparseConfig } from './sparse-config.ts';
export { clearIntent, declareIntent, type Intent, readIntent, refuseInterrupted } from './unfinished/intent.ts';
export {
  beginUpdate,
  endUpdate,
  interruptedTargets,
  isCheckedOut,
  notInProgress,
  refuseUnfinished,
  unfinishedOperation,
  updateWasInterrupted,
} from './unfinished/state-files.ts';
export { refuseSpecialFiles, refuseUnsupported } from './unsupported.ts';
export type { AskWatcher, WatchQuery } from './watch-query.ts';
