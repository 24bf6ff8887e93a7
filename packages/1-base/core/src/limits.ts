/** Limits on what is read from a server or a disk. Each is far above real use. */

/** Of a text, a delta, or anything else that is held whole. Mercurial's formats have 32-bit sizes. */
export const LARGEST_TEXT = 2 ** 31 - 1;
/** V8's own, less some room for what is put around a line. */
export const LONGEST_STRING = 2 ** 29 - 2 ** 12;
/** That are held at once. A `Map` takes no more entries. */
export const MOST_LINES = 2 ** 24;
/** Linux's own. */
export const LONGEST_PATH = 4096;
export const LONGEST_DELTA_CHAIN = 100_000;
/** Of files that name further files to read. */
export const DEEPEST_INCLUDE = 16;
export const MOST_INCLUDES = 10_000;
