import { bool, int, list } from './types.ts';

/** They choose the formats of a new repository, and leave existing ones alone. */
export const FORMAT_SETTINGS = {
  'format.bookmarks-in-store': bool(false, 'Keep bookmarks in the store, so that all shares have the same.'),
  'format.dotencode': bool(true, 'Escape a leading dot or space in the names of stored files.'),
  'format.exp-archived-phase': bool(false, 'Allow the archived phase, which hides changesets.'),
  'format.generaldelta': bool(false, 'The same as format.usegeneraldelta.'),
  'format.obsstore-version': int(1, 'The version of a new store of obsolescence markers: 0 or 1.', { min: 0 }),
  'format.revlog-compression': list(['zstd', 'zlib'], "A new clone's compression: the first supported one is used."),
  'format.sparse-revlog': bool(true, 'Let delta chains skip over unrelated revisions.'),
  'format.use-dirstate-tracked-hint': bool(false, 'Keep a file that changes whenever the set of tracked files does.'),
  'format.use-dirstate-v2': bool(false, 'Keep the dirstate as a tree.'),
  'format.use-internal-phase': bool(false, 'Allow the internal phase, which hides the changesets of shelves.'),
  'format.use-persistent-nodemap': bool(false, 'Keep an index of nodes on disk, for an hg that is built with Rust.'),
  'format.use-share-safe': bool(true, 'Let shares inherit the requirements and settings of their source.'),
  'format.usefncache': bool(true, 'List the stored files, and shorten their long names.'),
  'format.usegeneraldelta': bool(true, 'Let a delta have any base.'),
};
