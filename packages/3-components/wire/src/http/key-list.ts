/**
 * The files of a pack request, as they appear in its URL. The list is base64url, and has for each file:
 *
 *     bytes shared with the path before (2)  length of the rest (2)  the rest  node (20)
 */
import { Cursor, type FileKey, isShoalError, NODE_SIZE, nodeBytes, pathFromLatin1, ShoalError } from '@shoal/core';
import { takeKey } from '../protocol/transport.ts';

const MAX_KEYS_IN_LIST = 256;
const LENGTHS_SIZE = 4;
/** Encoded, this is 6,000 characters. Most proxies take a URL of 8,000. */
const LONGEST_LIST = 4500;
/** One node in 64 starts with a byte below this. */
const ENDS_LIST_BELOW = '04';

/**
 * Splits `keys` into lists. A list ends after certain nodes, not after a fixed count, so that clones of nearby
 * revisions request mostly the same lists and a proxy can answer from its cache.
 */
export function* keyLists(keys: Iterator<FileKey>): Generator<{ keys: FileKey[]; encoded: string }, void> {
  let [list, pieces, size]: [FileKey[], Buffer[], number] = [[], [], 0];
  const finish = () => {
    const finished = { keys: list, encoded: Buffer.concat(pieces).toString('base64url') };
    [list, pieces, size] = [[], [], 0];
    return finished;
  };
  for (let key = takeKey(keys); key; key = takeKey(keys)) {
    if (list.length > 0 && size + LENGTHS_SIZE + key.path.length + NODE_SIZE > LONGEST_LIST) yield finish();
    const piece = encodeKey(key, list.at(-1)?.path ?? '');
    list.push(key);
    pieces.push(piece);
    size += piece.length;
    if (key.node < ENDS_LIST_BELOW) yield finish();
  }
  if (list.length > 0) yield finish();
}

function encodeKey({ path, node }: FileKey, previous: string): Buffer {
  let shared = 0;
  while (shared < path.length && path[shared] === previous[shared]) shared++;
  const lengths = Buffer.alloc(LENGTHS_SIZE);
  lengths.writeUInt16BE(path.length - shared, lengths.writeUInt16BE(shared));
  return Buffer.concat([lengths, Buffer.from(path.slice(shared), 'latin1'), nodeBytes(node)]);
}

export function parseKeyList(encoded: string): FileKey[] {
  try {
    return readKeys(encoded);
  } catch (error) {
    throw isShoalError(error, 'corrupt') ? new ShoalError('input', error.message) : error;
  }
}

function readKeys(encoded: string): FileKey[] {
  const cursor = new Cursor(Buffer.from(encoded, 'base64url'), 'list of files');
  const keys: FileKey[] = [];
  while (cursor.remaining > 0) {
    if (keys.length === MAX_KEYS_IN_LIST)
      throw new ShoalError('input', `a list may name ${MAX_KEYS_IN_LIST} files at most`);
    const start = (keys.at(-1)?.path ?? '').slice(0, cursor.u16());
    keys.push({ path: pathFromLatin1(start + cursor.path(cursor.u16())), node: cursor.node() });
  }
  return keys;
}
