/**
 * The files of a pack request, as they appear in its URL. The list is base64url, and has for each file:
 *
 *     bytes shared with the path before (2)  length of the rest (2)  the rest  node (20)
 *
 * In a request for groups, each file goes on:
 *
 *     count (1)  other nodes (20 each)  count (1)  haves (20 each)
 */
import { Cursor, isShoalError, NODE_SIZE, type Node, nodeBytes, pathFromLatin1, ShoalError } from '@shoal/core';
import { type FileRequest, takeKey } from './transport.ts';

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
export function* keyLists(keys: Iterator<FileRequest>): Generator<{ keys: FileRequest[]; encoded: string }, void> {
  let [list, pieces, size]: [FileRequest[], Buffer[], number] = [[], [], 0];
  const finish = () => {
    const finished = { keys: list, encoded: Buffer.concat(pieces).toString('base64url') };
    [list, pieces, size] = [[], [], 0];
    return finished;
  };
  for (let key = takeKey(keys); key; key = takeKey(keys)) {
    const longest = LENGTHS_SIZE + key.path.length + NODE_SIZE + encodeGroup(key).length;
    if (list.length > 0 && size + longest > LONGEST_LIST) yield finish();
    const piece = encodeKey(key, list.at(-1)?.path ?? '');
    list.push(key);
    pieces.push(piece);
    size += piece.length;
    if (key.node < ENDS_LIST_BELOW) yield finish();
  }
  if (list.length > 0) yield finish();
}

export function listOfOne(key: FileRequest): string {
  return encodeKey(key, '').toString('base64url');
}

function encodeGroup({ others, haves = [] }: FileRequest): Buffer {
  const encodeNodes = (nodes: readonly Node[]) => [Buffer.of(nodes.length), Buffer.from(nodes.join(''), 'hex')];
  return Buffer.concat(others ? [others, haves].flatMap(encodeNodes) : []);
}

function encodeKey(key: FileRequest, previous: string): Buffer {
  const { path, node } = key;
  let shared = 0;
  while (shared < path.length && path[shared] === previous[shared]) shared++;
  const lengths = Buffer.alloc(LENGTHS_SIZE);
  lengths.writeUInt16BE(path.length - shared, lengths.writeUInt16BE(shared));
  return Buffer.concat([lengths, Buffer.from(path.slice(shared), 'latin1'), nodeBytes(node), encodeGroup(key)]);
}

export function parseKeyList(encoded: string, form: 'record' | 'group' = 'record'): FileRequest[] {
  try {
    return readKeys(encoded, form === 'group');
  } catch (error) {
    throw isShoalError(error, 'corrupt') ? new ShoalError('input', error.message) : error;
  }
}

function readKeys(encoded: string, areGroups: boolean): FileRequest[] {
  const cursor = new Cursor(Buffer.from(encoded, 'base64url'), 'list of files');
  const readNodes = () => Array.from({ length: cursor.u8() }, () => cursor.node());
  const keys: FileRequest[] = [];
  while (cursor.remaining > 0) {
    if (keys.length === MAX_KEYS_IN_LIST)
      throw new ShoalError('input', `a list may name ${MAX_KEYS_IN_LIST} files at most`);
    const start = (keys.at(-1)?.path ?? '').slice(0, cursor.u16());
    const key = { path: pathFromLatin1(start + cursor.path(cursor.u16())), node: cursor.node() };
    keys.push(areGroups ? { ...key, others: readNodes(), haves: readNodes() } : key);
  }
  return keys;
}
