/** A path in a pack: length (2), bytes. */
import { type Cursor, pathToText, type RepoPath, ShoalError } from '@shoal/core';

export const PATH_LENGTH_SIZE = 2;
const LONGEST_PATH_FIELD = 0xffff;

export function pathFieldSize(path: RepoPath): number {
  return PATH_LENGTH_SIZE + path.length;
}

export function readPathField(cursor: Cursor): RepoPath {
  return cursor.path(cursor.u16());
}

/** Returns the offset after the field. */
export function writePathField(bytes: Buffer, offset: number, path: RepoPath): number {
  if (path.length > LONGEST_PATH_FIELD) {
    throw new ShoalError('unsupported', `path is too long for a pack: ${pathToText(path).slice(0, 80)}...`);
  }
  const start = bytes.writeUInt16BE(path.length, offset);
  return start + bytes.write(path, start, 'latin1');
}
