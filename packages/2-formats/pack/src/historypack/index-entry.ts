/**
 * An entry of a `.histidx`, inside the layout that `container/fanout.ts` describes:
 *
 *     SHA-1 of the path (20)  section offset (8)  section size (8)  node index offset (4)  node index size (4)
 *
 * After the entries come the count of all nodes (8) and, for each file, its node index:
 *
 *     path length (2)  path  sorted pairs of node (20) and pack offset (8)
 *
 * A node index's offset points at its path length, but its size counts the pairs alone.
 */
import { hashLatin1, type RepoPath } from '@shoal/core';

export const HISTORY_INDEX_ENTRY_SIZE = 44;
export const NODE_COUNT_SIZE = 8;
export const NODE_PAIR_SIZE = 28;

/** The hex SHA-1 that stands for a path, in an index and in the names of loose blobs. */
export function hashPath(path: RepoPath): string {
  return hashLatin1(path);
}
