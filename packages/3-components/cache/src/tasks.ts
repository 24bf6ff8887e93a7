import { ENCODE_REVISIONS } from './repack/encode.ts';
import { REMOVE_BLOBS, VERIFY_BLOBS } from './repack/loose.ts';
import { CHECK_FILES, CHECK_REVISIONS } from './verify/packs.ts';

/** The tasks that the worker bundle must serve for repack, gc and verify. */
export const CACHE_TASKS = [CHECK_FILES, CHECK_REVISIONS, ENCODE_REVISIONS, REMOVE_BLOBS, VERIFY_BLOBS];
