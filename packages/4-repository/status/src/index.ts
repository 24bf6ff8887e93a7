export { changesBetween } from './between.ts';
export { compareContents } from './contents.ts';
export { ignorePatterns } from './ignore.ts';
export { hasFileOrFolder, listRevision, listTracked, trackedPaths } from './list.ts';
export { listProfiles, type SparseReason, whySparse } from './sparse/describe.ts';
export { type ActiveSparseRules, hasSameProfiles, resolveProfiles } from './sparse/profiles.ts';
export { readSparseRules, sparseRulesAt, warnOfProfileProblems } from './sparse/rules.ts';
export { refuseOutsideSparse, scopeOfRevisions, sparseScope, workingParentList } from './sparse/scope.ts';
export {
  includeTemporarily,
  readSparseFile,
  setTemporaryFiles,
  temporaryFiles,
  writeSparseRules,
} from './sparse/state.ts';
export { emptyStatus, hasChanges, type StatusExtras, type StatusResult } from './status.ts';
export { ChangeTracker } from './watch/change-tracker.ts';
export type { Edits } from './watch/edit-log.ts';
export { WatchedClone } from './watch/watched-clone.ts';
export { statusByStat, workingStatus } from './working.ts';
