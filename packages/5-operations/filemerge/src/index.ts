export { copyToBackup, withPreservedBackup } from './backup.ts';
export { mergeFile, mergeFileInMemory } from './merge-file.ts';
export { moveToBackup, prepareBackup } from './orig-files.ts';
export { hasConflictMarkers } from './tools/check.ts';
export type { FileMerge, FileMergeOutcome, MergeSide } from './versions.ts';
export { readWorkingFile, removeFile, replaceWorkingFile } from './working-file.ts';
