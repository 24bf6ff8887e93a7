export {
  areSameParents,
  type Entry,
  type FileChanges,
  type FileVersion,
  type HistoryChange,
  type Mark,
  type Move,
  objectsOf,
  type Position,
  type StateFile,
  type WorkingChange,
} from './log/entry.ts';
export { neededByLog } from './log/needs.ts';
export { type ObjectFolder, objectName } from './log/objects.ts';
export { type NewEntry, OperationLog } from './log/operation-log.ts';
export { marksOf, sparseRulesHash } from './record/file-watch.ts';
export { packMarkers, unpackMarkers } from './record/markers.ts';
export { isStoreUnsettled, outsideChanges, outsideEntry, pendingEntry, readState } from './record/outside.ts';
export { Recorder } from './record/recorder.ts';
export { saveChangesets } from './record/save-changesets.ts';
export { narrowspecHash } from './record/store-state.ts';
export { isMergeState } from './record/working-state.ts';
