import { ENCODE_REVISIONS } from './repack/encode.ts';
import { REMOVE_BLOBS } from './repack/loose.ts';
import { PACK_BLOBS } from './repack/pack-blobs.ts';
import { VERIFY_BLOBS } from './verify/blobs.ts';
import { CHECK_FILES, CHECK_REVISIONS } from './verify/packs.ts';

/** The tasks that the worker bundle must serve for repack, gc and verify. */
export const CACHE_TASKS = [CHECK_FILES, CHECK_REVISIONS, ENCODE_REVISIONS, PACK_BLOBS, REMOVE_BLOBS, VERIFY_BLOBS];
