export { committedFiles } from './commit/amend.ts';
export { addChangeset, type NewChangeset, parentVariables } from './commit/changeset.ts';
export { type CommitOptions, commit } from './commit/commit.ts';
export type { CommittedFile } from './commit/file-revisions.ts';
export { markCommittedCopy } from './commit/mark-copy.ts';
export { editMessage, LAST_MESSAGE, saveMessage } from './commit/message.ts';
export { commitWorkingCopy, refuseSubrepos } from './commit/working.ts';
export {
  deactivateBookmark,
  deleteBookmarks,
  existingBookmark,
  renameBookmark,
  setBookmarks,
} from './names/bookmark.ts';
export { resetBranch, startBranch } from './names/branch.ts';
export { changeBranch } from './names/change-branch.ts';
export { movePhase, phaseTargets } from './names/phase.ts';
export { tag } from './names/tag.ts';
export { removePartlyWritten } from './recover/finish.ts';
export { needsRecovery, recover } from './recover/recover.ts';
export type { Replacements } from './replace/markers.ts';
export { checkedOutElsewhere, refuseToStrand } from './replace/other-copies.ts';
export { refuseToRemove, refuseToReplace } from './replace/refuse.ts';
export { replaceChangesets, withoutSuccessors, writesMarkers } from './replace/replace.ts';
export { runRewrite, unlinkFrom, unlinkingOnFailure } from './replace/rewrite.ts';
export { backUp, backupFile, strip } from './replace/strip.ts';
export { abortUnshelve, continueUnshelve } from './shelve/finish.ts';
export { readShelfPatch } from './shelve/patch.ts';
export { refuseWhileMerging, shelve } from './shelve/shelve.ts';
export { deleteShelves, listShelves, shelfFile } from './shelve/shelves.ts';
export { unshelve } from './shelve/unshelve.ts';
