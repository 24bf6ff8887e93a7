/**
 * With `persistent-nodemap`, an hg that is built with Rust finds nodes through `<revlog>-<id>.nd`, which the docket
 * `<revlog>.n` names. shoal has a search of its own, and keeps these files up to date for hg. Integers are big-endian.
 *
 *     version, 1 (1)  id length (1)  last revision (8)  used size (8)  unreachable bytes (8)  node length (8)  id  last node
 */
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { Cursor, ignoringError, NODE_SIZE, type Node, nodeBytes, toRev, writeU64 } from '@shoal/core';
import type { Vfs } from '../files/vfs.ts';
import { BLOCK_SIZE, type NodeList, NodeTrie } from './trie.ts';

/** How much of a stored nodemap is checked: the blocks that new revisions touch, or the way to every revision. */
export type NodemapCheck = 'new revisions' | 'all';

interface Docket {
  readonly id: string;
  readonly tip: number;
  readonly tipNode: Node;
  readonly size: number;
  readonly unreachable: number;
}

const VERSION = 1;
const HEADER_SIZE = 34;
const ID_BYTES = 4;

const docketName = (revlog: string) => `${revlog}.n`;
const dataName = (revlog: string, id: string) => `${revlog}-${id}.nd`;

/** Adds the new revisions to the nodemap of the revlog `name`. One that is missing, outdated or damaged is built anew. */
export function updateNodemap(store: Vfs, name: string, nodes: NodeList, check: NodemapCheck): void {
  // As in hg, a revlog that is small enough to be inline has none.
  if (nodes.length === 0 || store.size(`${name}.d`) === undefined) return;
  const bytes = store.read(docketName(name));
  const docket = bytes && ignoringError('corrupt', () => extend(store, name, nodes, parseDocket(bytes), check));
  if (docket === 'current') return;
  const next = docket ?? build(store, name, nodes);
  store.sync();
  store.replace(docketName(name), encodeDocket(next));
  if (docket) return;
  for (const file of store.list())
    if (file.startsWith(`${name}-`) && file.endsWith('.nd') && file !== dataName(name, next.id)) store.remove(file);
}

/** hg trusts a nodemap as long as its last revision is in place, but a strip can change the revisions below that. */
export function removeNodemap(store: Vfs, name: string): void {
  store.remove(docketName(name));
}

function extend(
  store: Vfs,
  name: string,
  nodes: NodeList,
  docket: Docket,
  check: NodemapCheck,
): Docket | 'current' | undefined {
  const data = dataName(name, docket.id);
  const stats = fs.statSync(store.path(data), { throwIfNoEntry: false });
  const isInPlace = docket.tip < nodes.length && nodes.node(toRev(docket.tip)) === docket.tipNode;
  if (!stats || stats.size < docket.size || docket.size % BLOCK_SIZE !== 0 || !isInPlace) return undefined;
  const whole = check === 'all' ? store.read(data) : undefined;
  const trie = new NodeTrie(
    nodes,
    docket.size / BLOCK_SIZE,
    (index) => whole?.subarray(index * BLOCK_SIZE) ?? store.readAt(data, index * BLOCK_SIZE, BLOCK_SIZE, data),
  );
  for (let rev = toRev(whole ? 0 : docket.tip); rev <= docket.tip; rev++)
    if (trie.find(nodes.node(rev)) !== rev) return undefined;
  if (docket.tip === nodes.length - 1) return 'current';
  if (docket.unreachable * 2 > docket.size) return undefined;
  for (let rev = toRev(docket.tip + 1); rev < nodes.length; rev++) trie.add(rev);
  const added = trie.encode();
  store.writeAt(data, docket.size, added);
  const unreachable = docket.unreachable + trie.replaced * BLOCK_SIZE;
  return { ...tipOf(nodes), id: docket.id, size: docket.size + added.length, unreachable };
}

function build(store: Vfs, name: string, nodes: NodeList): Docket {
  const trie = new NodeTrie(nodes);
  for (let rev = toRev(0); rev < nodes.length; rev++) trie.add(rev);
  const [id, data] = [randomBytes(ID_BYTES).toString('hex'), trie.encode()];
  store.replace(dataName(name, id), data);
  return { ...tipOf(nodes), id, size: data.length, unreachable: 0 };
}

function tipOf(nodes: NodeList): Pick<Docket, 'tip' | 'tipNode'> {
  return { tip: nodes.length - 1, tipNode: nodes.node(toRev(nodes.length - 1)) };
}

function parseDocket(bytes: Buffer): Docket {
  const cursor = new Cursor(bytes, 'nodemap');
  const [version, idLength] = [cursor.u8(), cursor.u8()];
  const [tip, size, unreachable, nodeLength] = [cursor.u64(), cursor.u64(), cursor.u64(), cursor.u64()];
  const id = cursor.bytes(idLength).toString('latin1');
  if (version !== VERSION || nodeLength !== NODE_SIZE || !/^[0-9a-f]+$/.test(id)) throw cursor.corrupt('bad docket');
  return { id, tip, tipNode: cursor.node(), size, unreachable };
}

function encodeDocket({ id, tip, tipNode, size, unreachable }: Docket): Buffer {
  const header = Buffer.alloc(HEADER_SIZE);
  let at = header.writeUInt8(id.length, header.writeUInt8(VERSION));
  for (const value of [tip, size, unreachable, NODE_SIZE]) at = writeU64(header, at, value);
  return Buffer.concat([header, Buffer.from(id), nodeBytes(tipNode)]);
}
