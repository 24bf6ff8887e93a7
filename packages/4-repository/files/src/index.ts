export { ensureFiles, ensureReadable, ensureRevisions, fetchFiles, fetchUnreadable } from './fetch/fetch.ts';
export { borrowManifest } from './fetch/share.ts';
export { prefetchObjects } from './lfs/prefetch.ts';
export { NodeHash } from './lfs/stream.ts';
export { ensureObjects, objectsOf, requireLfs, uploadObjects } from './lfs/transfer.ts';
export { surveyObjects, verifyObjects } from './lfs/upkeep.ts';
export {
  areSame,
  type Contents,
  contentsOf,
  filelogSource,
  isOnDisk,
  LARGEST_HELD,
  oidOf,
  peekDisk,
  peekFiles,
  readContents,
  sizeOf,
  sourceOf,
  streamContents,
} from './read/contents.ts';
export { processedText, readFiles, readRevisions, readWithObjects } from './read/read.ts';
export { contentsInTurn, inWindows, planOldestFirst } from './read/windows.ts';
export { REPO_TASKS } from './worker.ts';
export { checkoutFiles, writeRevision } from './write-files.ts';
