/** Limits on what is read from a server or a disk. Each is far above real use. */

/** Of a text, a delta, or anything else that is held whole. Mercurial's formats have 32-bit sizes. */
export const LARGEST_TEXT = 2 ** 31 - 1;
/** Linux's own. */
export const LONGEST_PATH = 4096;
export const LONGEST_DELTA_CHAIN = 100_000;
/** Of files that name further files to read. */
export const DEEPEST_INCLUDE = 16;
export const MOST_INCLUDES = 10_000;
