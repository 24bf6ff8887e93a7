export { commitDate, defaultUser, normalizeDescription, normalizeUser, trimBlanks } from './changeset/fields.ts';
export { filesRemovedByChangeset } from './changeset/removed-files.ts';
export { ChangesetIndex, indexChangesets, indexingIsDue } from './changeset-index/changeset-index.ts';
export { HistoryStamp, ReadAttempt, readConsistently } from './consistent-read.ts';
export { type Copies, filesToTrace, pathCopies, workingCopies } from './files/copies.ts';
export { fileAncestors } from './files/file-ancestors.ts';
export { type FileRevision, fileHistories } from './files/file-history.ts';
export { fileParentsReader } from './files/file-parents.ts';
export { LinkRevs } from './files/link-revs.ts';
export { adoptBranchHeads, dropAncestors, forgetBranchHeadsFrom } from './graph/branch-heads.ts';
export { commonAncestor } from './graph/common-ancestor.ts';
export { DRAFT, PHASE_NAMES, Phases, PUBLIC, SECRET } from './graph/phases.ts';
export { RepoView, visibleView } from './graph/repo-view.ts';
export {
  activeBookmark,
  advanceActiveBookmark,
  bookmarksIn,
  declaredBookmarks,
  expandBookmark,
  isDivergent,
  readBookmarks,
  resolvedDivergentBookmarks,
  setActiveBookmark,
  withoutDivergenceSuffix,
  writeBookmarks,
} from './names/bookmarks.ts';
export { branchTip, openHeads, setWorkingBranch, workingBranch } from './names/branches.ts';
export { lookUpSymbol, type SymbolTables } from './names/symbols.ts';
export {
  declaredTags,
  LOCAL_TAGS_FILE,
  resolveTags,
  TAGS_FILE,
  type Tag,
  tagFiles,
  tagFinder,
  tagScopes,
  tagsAsUtf8,
} from './names/tags.ts';
export { noDefaultPathError } from './remote/default-path.ts';
export { type DiscoveryPeer, discover, localDag } from './remote/discovery.ts';
export { STRIP_BACKUP_FOLDER, STRIP_TEMP_BUNDLE } from './strip-files.ts';
export { type TransactionVariables, transact } from './transaction/transact.ts';
