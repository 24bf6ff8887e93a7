export { ensureFiles, ensureReadable, ensureRevisions, fetchFiles, fetchUnreadable } from './fetch/fetch.ts';
export { groupEntries } from './fetch/group-entries.ts';
export { discardStagedFiles, StagedFiles } from './fetch/staged-files.ts';
export { listLfsObjects } from './lfs/list.ts';
export { prefetchLfsObjects } from './lfs/prefetch.ts';
export { NodeHash } from './lfs/stream.ts';
export { ensureLfsObjects, lfsObjectsOf, requireLfs, uploadLfsObjects } from './lfs/transfer.ts';
export { verifyLfsObjects } from './lfs/verify.ts';
export { inFetchBatches, mapOldestFirst, sequentialOpener, sequentialReader } from './read/batches.ts';
export {
  areSameContents,
  type Contents,
  contentsOf,
  copySourceOf,
  filelogCopySource,
  isOnDisk,
  isStartOnDisk,
  LARGEST_IN_MEMORY,
  oidOf,
  peekDisk,
  peekFiles,
  readContents,
  sizeOf,
  streamContents,
} from './read/contents.ts';
export type { CheckedContents } from './read/large.ts';
export { openWithObjects, processedText, readFiles, readRevisions, readWithObjects } from './read/read.ts';
export { REPO_TASKS } from './worker.ts';
export { checkoutFiles, writeRevision } from './write-files.ts';
