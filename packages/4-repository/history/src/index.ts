export { commonAncestor } from './ancestor.ts';
export {
  activeBookmark,
  advanceActiveBookmark,
  bookmarksIn,
  declaredBookmarks,
  expandBookmark,
  isDivergent,
  readBookmarks,
  setActiveBookmark,
  settledTwins,
  withoutSuffix,
  writeBookmarks,
} from './bookmarks.ts';
export { dropAncestors, forgetBranchHeadsFrom } from './branch-heads.ts';
export { branchTip, openHeads, setWorkingBranch, workingBranch } from './branches.ts';
export { commitDate, defaultUser, normalizeDescription, normalizeUser, trimBlanks } from './commit-fields.ts';
export { noDefaultPath } from './default-path.ts';
export { type DiscoveryPeer, discover, localDag } from './discovery.ts';
export { type Copies, filesToTrace, pathCopies, workingCopies } from './files/copies.ts';
export { type FileRevision, fileHistories } from './files/file-history.ts';
export { linkReader } from './files/file-links.ts';
export { lineages } from './files/lineage.ts';
export { DRAFT, PHASE_NAMES, Phases, PUBLIC, SECRET } from './phases.ts';
export { ownRemovals } from './removals.ts';
export { RepoView, visibleView } from './repo-view.ts';
export { ReadAttempt, readSteadily } from './reread.ts';
export { BACKUP_FOLDER, SURVIVORS_FILE } from './strip-files.ts';
export { lookUpSymbol, type SymbolTables } from './symbols.ts';
export {
  declaredTags,
  LOCAL_TAGS_FILE,
  resolveTags,
  TAGS_FILE,
  type Tag,
  tagFiles,
  tagScopes,
  tagsAsUtf8,
} from './tags.ts';
export { type TransactionVariables, transact } from './transaction/transact.ts';
