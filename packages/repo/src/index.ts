export { backgroundFiles } from './ahead/background-files.ts';
export { gatherIncoming, incomingTip } from './ahead/incoming.ts';
export type { Incoming } from './ahead/incoming-data.ts';
export { incomingFiles } from './ahead/incoming-files.ts';
export { type AnnotatedFile, type AnnotatedLine, annotate } from './annotate/annotate.ts';
export { annotateWorkingCopy } from './annotate/working.ts';
export { archiveToFolder, archiveType, defaultPrefix, packArchive } from './archive/archive.ts';
export { bundle } from './bundle/bundle.ts';
export { revlogDeltas } from './bundle/deltas.ts';
export { findLinks, type Links } from './bundle/links.ts';
export { unbundle } from './bundle/unbundle.ts';
export { type CloneOptions, clone } from './clone/clone.ts';
export type { NewChangeset } from './commit/changeset.ts';
export { type CommitOptions, commit } from './commit/commit.ts';
export { commitDate, defaultUser } from './commit/fields.ts';
export { type Copies, pathCopies } from './copies/copies.ts';
export { diff, diffEach } from './diff/diff.ts';
export { type ExportedPatch, exportPatches } from './diff/export.ts';
export { type DiffOptions, diffBytes, diffChunks, type FileDiff } from './diff/format.ts';
export { labelDiff } from './diff/label.ts';
export type { DiffRequest, Endpoint } from './diff/plan.ts';
export { diffstat, type FileStat, fileStat } from './diff/stat.ts';
export { peekFiles, sizeOf, streamContents } from './files/contents.ts';
export { fetchFiles } from './files/fetch.ts';
export { readFiles, readWithObjects } from './files/read.ts';
export { cacheLocation } from './files/settings.ts';
export { borrowManifest } from './files/share.ts';
export { type GrepFile, type GrepLine, grep } from './grep/grep.ts';
export { Search } from './grep/search.ts';
export { activeBookmark, expandBookmark, isDivergent, readBookmarks, writeBookmarks } from './history/bookmarks.ts';
export { branchHeadsWithout, branchTip, dropAncestors, workingBranch } from './history/branches.ts';
export { repoHeads } from './history/heads.ts';
export { Names, WORKING_NODE } from './history/names.ts';
export { DRAFT, PHASE_NAMES, Phases, PUBLIC, SECRET } from './history/phases.ts';
export { ReadAttempt, readSteadily } from './history/reread.ts';
export {
  type SelectOptions,
  selectRevision,
  selectRevisionOrWorking,
  selectRevisions,
  selectRevSet,
} from './history/select.ts';
export { resolveTags, TAGS_FILE } from './history/tags.ts';
export { deferHooks, withLocks, withWorkingLock } from './hooks/defer.ts';
export { type HookSite, hasHooks, runHooks } from './hooks/run.ts';
export { type TransactionVariables, transact } from './hooks/transact.ts';
export { importPatches } from './import/import.ts';
export { init } from './init.ts';
export {
  deactivateBookmark,
  deleteBookmarks,
  existingBookmark,
  renameBookmark,
  setBookmarks,
} from './labels/bookmark.ts';
export { resetBranch, startBranch } from './labels/branch.ts';
export { movePhase, phaseTargets } from './labels/phase.ts';
export { tag } from './labels/tag.ts';
export { prefetchObjects } from './lfs/ahead.ts';
export { uploadObjectsOf } from './lfs/upload.ts';
export { listRevision, listTracked } from './list.ts';
export { Changes } from './log/changes.ts';
export { fileParents } from './log/file-log.ts';
export { type Edge, graphEdges } from './log/graph.ts';
export { type Branch, listBranches, listHeads, listTags } from './log/lists.ts';
export { identifyRemote } from './log/remote.ts';
export { type Summary, summarize } from './log/summary.ts';
export { displayNode, HistoryView } from './log/view.ts';
export { type LogQuery, walkLog } from './log/walk.ts';
export { censor } from './maintenance/censor.ts';
export { cacheIsOverLimit, type GcOptions, gc } from './maintenance/gc.ts';
export { type CacheOverview, describeCache, type KindOverview } from './maintenance/overview.ts';
export { relink } from './maintenance/relink.ts';
export { checkRepackSettings, type RepackOptions, repack, repackIsDue } from './maintenance/repack.ts';
export { cachedBlobOf, epochOf, recordCacheOf } from './maintenance/server-caches.ts';
export { type Verdict, verify } from './maintenance/verify.ts';
export type { GraftOptions } from './merge/graft.ts';
export { abortMerge, merge, previewMerge } from './merge/merge.ts';
export { listConflicts, reportResolved, resolve } from './merge/resolve.ts';
export { readMergeState, unresolvedFiles } from './merge/state.ts';
export { type PrefetchOptions, prefetch } from './prefetch.ts';
export { logEvent } from './programs/log-event.ts';
export { runShell } from './programs/shell.ts';
export { Arrival } from './pull/arrival.ts';
export { applyChangegroup, type Received } from './pull/changegroup.ts';
export { incoming, sourceUrl } from './pull/incoming.ts';
export { type PullOptions, pull } from './pull/pull.ts';
export { type BookmarkDifference, changedBookmarks } from './push/bookmarks.ts';
export { destinationsOf, outgoing } from './push/outgoing.ts';
export { type PushOptions, push } from './push/push.ts';
export { type PatternScope, selectMatcher } from './query/matcher.ts';
export { pullAndRebase } from './rebase/pull.ts';
export { abortRebase, continueRebase, rebase } from './rebase/rebase.ts';
export { needsRecovery, recover } from './recover/recover.ts';
export { Repo } from './repo.ts';
export { LFS, readRequirements, storeFormat, streamFormats } from './requirements.ts';
export { type ResourceOptions, Resources } from './resources.ts';
export { revert } from './revert/revert.ts';
export type { Change, Fetched, ServedRepo, Service } from './service.ts';
export { abortUnshelve, continueUnshelve } from './shelve/finish.ts';
export { readShelfPatch } from './shelve/patch.ts';
export { type ShelveOptions, shelve } from './shelve/shelve.ts';
export { deleteShelves, listShelves } from './shelve/shelves.ts';
export { type UnshelveOptions, unshelve } from './shelve/unshelve.ts';
export { listProfiles, type Reason, whySparse } from './sparse/describe.ts';
export { editSparse, includeFoldersOf, type RuleEdit, type SparseCounts } from './sparse/edit.ts';
export { ownRules } from './sparse/rules.ts';
export { readRulesText, temporaryFiles } from './sparse/state.ts';
export { changesBetween } from './status/between.ts';
export { hasChanges, type Status } from './status/status.ts';
export { WatchedClone } from './status/watched.ts';
export { type StatusOptions, workingStatus } from './status/working.ts';
export { copyList, fileList } from './templates/keywords.ts';
export { type Layout, Templater, unquoteTemplate } from './templates/templater.ts';
export { add } from './tracking/add.ts';
export { addRemove } from './tracking/addremove.ts';
export { copy, forgetCopies } from './tracking/copy.ts';
export type { SelectionOptions } from './tracking/edit.ts';
export { forget } from './tracking/forget.ts';
export { purge } from './tracking/purge.ts';
export { remove } from './tracking/remove.ts';
export { refuseUnsupported } from './unsupported.ts';
export type { LocalChanges } from './update/move.ts';
export type { UpdateCounts } from './update/request.ts';
export { interruptedTargets, unfinishedOperation } from './update/unfinished.ts';
export { type UpdateOptions, update } from './update/update.ts';
export type { AskWatcher, WatchQuery } from './watch-query.ts';
export { REPO_TASKS } from './worker.ts';
