export { commitDate, defaultUser, normalizeDescription, normalizeUser, trimBlanks } from './changeset/fields.ts';
export { filesRemovedByChangeset } from './changeset/removed-files.ts';
export { ChangesetIndex, indexChangesets, indexingIsDue } from './changeset-index/changeset-index.ts';
export { HistoryStamp, ReadAttempt, readConsistently } from './consistent-read.ts';
export { type Copies, filesToTrace, pathCopies, workingCopies } from './files/copies.ts';
export { fileAncestors } from './files/file-ancestors.ts';
export { type FileRevision, fileHistories } from './files/file-history.ts';
export { fileParentsReader } from './files/file-parents.ts';
export { LinkRevs } from './files/link-revs.ts';
export {
  activeBookmark,
  advanceActiveBookmark,
  declaredBookmarks,
  expandBookmark,
  isDivergent,
  moveBookmarksElsewhere,
  readBookmarks,
  resolvedDivergentBookmarks,
  setActiveBookmark,
  withoutDivergenceSuffix,
  writeBookmarks,
} from './graph/bookmarks.ts';
export { adoptBranchHeads, dropAncestors, forgetBranchHeadsFrom } from './graph/branch-heads.ts';
export { commonAncestor } from './graph/common-ancestor.ts';
export {
  ARCHIVED,
  DRAFT,
  INTERNAL,
  PHASE_NAMES,
  Phases,
  PUBLIC,
  phaseName,
  SECRET,
  storedPhaseRoots,
} from './graph/phases.ts';
export { branchTip, openHeads, setWorkingBranch, workingBranch } from './names/branches.ts';
export { lookUpSymbol, type SymbolTables } from './names/symbols.ts';
export {
  declaredTags,
  resolveTags,
  TAGS_FILE,
  type Tag,
  tagFiles,
  tagFinder,
  tagScopes,
  tagsAsUtf8,
} from './names/tags.ts';
export { activeTopic, followTopic, TOPIC_EXTRAS, topicOf } from './names/topics.ts';
export { markersBelow, markersFor, receiveMarkers } from './obsolescence/exchange.ts';
export {
  describeHidden,
  divergentSets,
  hiddenRevisionError,
  isForwardMove,
  latestSuccessors,
} from './obsolescence/fate.ts';
export { type Marker, SETTLES_PHASE_DIVERGENCE } from './obsolescence/format.ts';
export { encodeMarkers, MarkerSet } from './obsolescence/marker-set.ts';
export {
  type Instability,
  instabilitiesOf,
  type Obsolescence,
  obsolescenceOf,
} from './obsolescence/obsolescence.ts';
export { addMarkers, readMarkers, removeMarkers } from './obsolescence/obsstore.ts';
export { evolutionAllows } from './obsolescence/options.ts';
export { type SuccessorSet, SuccessorSets } from './obsolescence/successor-sets.ts';
export { allPredecessors, allSuccessors, closestPredecessors, exclusiveMarkers } from './obsolescence/walks.ts';
export { noDefaultPathError } from './remote/default-path.ts';
export { type DiscoveryPeer, discover, localDag } from './remote/discovery.ts';
export { STRIP_BACKUP_FOLDER, stripTempBundle } from './strip-files.ts';
export { isHalfWritten, refuseUnrecovered } from './transaction/abandoned.ts';
export { type TransactionVariables, transact } from './transaction/transact.ts';
export { hiddenRevs, LOCAL_TAGS_FILE } from './view/hidden.ts';
export { bookmarksIn, RepoView, visibleView } from './view/repo-view.ts';
