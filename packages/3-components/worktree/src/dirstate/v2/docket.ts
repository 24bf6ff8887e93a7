/**
 * With `dirstate-v2`, `.hg/dirstate` is a docket, which names the data file `.hg/dirstate.<id>`. Integers are big-endian.
 *
 *     `dirstate-v2\n`  p1 (32)  p2 (32)
 *     offset of the root nodes (4)  their count (4)  entries (4)  copies (4)  unreachable bytes (4)
 *     zero (4)  hash of the ignore rules (20)
 *     used size of the data file (4)  id length (1)  id
 */
import { Cursor, NODE_SIZE, type Node, writeNode } from '@shoal/core';

export interface TreeSummary {
  readonly rootOffset: number;
  readonly rootCount: number;
  readonly entries: number;
  readonly copies: number;
  readonly unreachable: number;
  /** Bytes beyond this may be another process's, which has not published them yet. */
  readonly size: number;
}

export interface Docket extends TreeSummary {
  readonly p1: Node;
  readonly p2: Node;
  readonly ignoreHash: Buffer;
  readonly id: string;
}

const MAGIC = Buffer.from('dirstate-v2\n');
const PARENT_SIZE = 32;
const RESERVED_SIZE = 4;
const HEADER_SIZE = 125;
export const LARGEST_DOCKET = HEADER_SIZE + 0xff;

export function isDocket(bytes: Buffer): boolean {
  return bytes.subarray(0, MAGIC.length).equals(MAGIC);
}

export function dataFileName({ id }: Pick<Docket, 'id'>): string {
  return `dirstate.${id}`;
}

export function parseDocket(bytes: Buffer, source: string): Docket {
  const cursor = new Cursor(bytes, source);
  if (!isDocket(bytes)) throw cursor.corrupt('no dirstate-v2 marker');
  cursor.skip(MAGIC.length);
  const parent = () => {
    const node = cursor.node();
    cursor.skip(PARENT_SIZE - NODE_SIZE);
    return node;
  };
  const [p1, p2] = [parent(), parent()];
  const [rootOffset, rootCount, entries, copies, unreachable] = [
    cursor.u32(),
    cursor.u32(),
    cursor.u32(),
    cursor.u32(),
    cursor.u32(),
  ];
  cursor.skip(RESERVED_SIZE);
  const [ignoreHash, size] = [cursor.bytes(NODE_SIZE), cursor.u32()];
  const id = cursor.bytes(cursor.u8()).toString('latin1');
  if (!/^\w+$/.test(id)) throw cursor.corrupt('bad name of the data file');
  return { p1, p2, rootOffset, rootCount, entries, copies, unreachable, ignoreHash, size, id };
}

export function encodeDocket(docket: Docket): Buffer {
  const bytes = Buffer.alloc(HEADER_SIZE + docket.id.length);
  let at = MAGIC.copy(bytes);
  for (const parent of [docket.p1, docket.p2]) at = writeNode(bytes, at, parent) + PARENT_SIZE - NODE_SIZE;
  for (const value of [docket.rootOffset, docket.rootCount, docket.entries, docket.copies, docket.unreachable, 0])
    at = bytes.writeUInt32BE(value, at);
  docket.ignoreHash.copy(bytes, at);
  at = bytes.writeUInt32BE(docket.size, at + NODE_SIZE);
  bytes.write(docket.id, bytes.writeUInt8(docket.id.length, at), 'latin1');
  return bytes;
}
