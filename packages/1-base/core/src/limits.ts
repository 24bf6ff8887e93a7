/** Limits on what is read from a server or a disk. Each is far above real use. */

/** The largest text, delta or other value that is held whole. Mercurial's formats have 32-bit sizes. */
export const LARGEST_TEXT = 2 ** 31 - 1;
/** V8's limit on strings, less some room for what is printed around a line. */
export const LONGEST_STRING = 2 ** 29 - 2 ** 12;
/** The most lines that are held at once. A `Map` cannot have more entries. */
export const MAX_LINES = 2 ** 24;
/** Linux's `PATH_MAX`. */
export const LONGEST_PATH = 4096;
export const LONGEST_DELTA_CHAIN = 100_000;
/** Limits on files that include other files. */
export const MAX_INCLUDE_DEPTH = 16;
export const MAX_INCLUDES = 10_000;
