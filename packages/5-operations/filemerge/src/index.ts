export { copyToBackup, keepingBackup } from './backup.ts';
export { mergeFile } from './merge-file.ts';
export { moveToBackup } from './orig-files.ts';
export { hasConflictMarkers } from './tools/check.ts';
export type { FileMerge, MergeSide, Outcome } from './versions.ts';
export { placeFile, readWorkingFile, removeFile } from './working-file.ts';
