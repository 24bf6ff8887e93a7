/**
 * The data file of `dirstate-v2` holds paths, and a node for each file and folder. Siblings lie together, sorted by name.
 * Integers are big-endian.
 *
 *     path offset (4)  path length (2)  where its last name starts (2)  copy source offset (4)  its length (2)
 *     offset of the children (4)  their count (4)  descendants with an entry (4)  tracked descendants (4)
 *     flags (2)  size (4)  mtime in seconds (4)  its nanoseconds (4)
 */
export const NODE_BYTES = 44;

export const FIELD = {
  path: 0,
  pathLength: 4,
  nameStart: 6,
  source: 8,
  sourceLength: 12,
  children: 14,
  childCount: 18,
  entriesBelow: 22,
  trackedBelow: 26,
  flags: 30,
  size: 32,
  mtime: 36,
} as const;

export const FLAG = {
  tracked: 1 << 0,
  inFirstParent: 1 << 1,
  fromMerge: 1 << 2,
  executable: 1 << 3,
  link: 1 << 4,
  /** The stamp is that of a file that was found to be modified. */
  modified: 1 << 9,
  hasModeAndSize: 1 << 10,
  hasMtime: 1 << 11,
  /** Only the nanoseconds tell this mtime from that of a later change. */
  ambiguousSecond: 1 << 12,
  folder: 1 << 13,
} as const;

/** A node with none of these is a folder, or a file that hg only remembers having seen. */
export const HAS_ENTRY = FLAG.tracked | FLAG.inFirstParent | FLAG.fromMerge;
