import { ENCODE } from './repack/encode.ts';
import { REMOVE_BLOBS, SURVEY_BLOBS } from './repack/loose.ts';
import { CHECK_FILES, CHECK_REVISIONS } from './verify/packs.ts';

/** What a worker must offer for repack, gc and verify. */
export const CACHE_TASKS = [CHECK_FILES, CHECK_REVISIONS, ENCODE, REMOVE_BLOBS, SURVEY_BLOBS];
