import { createHash, type Hash, hash } from 'node:crypto';
import { ShoalError } from './error.ts';

/** The SHA-1 that names a revision, as 40 lower-case hex digits. Nodes sort as their bytes do. */
export type Node = string & { readonly __brand: 'Node' };

/** A revision's position in one revlog. */
export type Rev = number & { readonly __brand: 'Rev' };

export const NODE_SIZE = 20;
export const NODE_HEX_SIZE = 40;
export const NULL_NODE = '0'.repeat(NODE_HEX_SIZE) as Node;
export const NULL_REV = -1 as Rev;

const SHORT_HEX_SIZE = 12;

export function isNode(text: string): text is Node {
  return /^[0-9a-f]{40}$/.test(text);
}

/** Checks hex digits that come from outside. `source` names their origin in the error. */
export function parseNode(text: string, source: string): Node {
  if (isNode(text)) return text;
  throw new ShoalError('corrupt', `${source}: ${JSON.stringify(text.slice(0, 2 * NODE_HEX_SIZE))} is not a node`);
}

/** Reads 20 bytes that the caller knows to be there. */
export function nodeAt(bytes: Buffer, offset: number): Node {
  return bytes.toString('hex', offset, offset + NODE_SIZE) as Node;
}

/** Returns the offset after the node. */
export function writeNode(bytes: Buffer, offset: number, node: Node): number {
  return offset + bytes.write(node, offset, NODE_SIZE, 'hex');
}

export function nodeBytes(node: Node): Buffer {
  return Buffer.from(node, 'hex');
}

export function shortNode(node: Node): string {
  return node.slice(0, SHORT_HEX_SIZE);
}

export function toRev(position: number): Rev {
  return position as Rev;
}

/** Up to this size, copying a text into one buffer and hashing that is cheaper than creating a streaming hash. */
const LARGEST_COPIED = 64 << 10;
let joined: Buffer | undefined;

/** A revision's node: the SHA-1 of its two parents, the smaller first, and then its text. */
export function hashRevision(p1: Node, p2: Node, text: Uint8Array): Node {
  if (text.length > LARGEST_COPIED) return startRevisionHash(p1, p2).update(text).digest('hex') as Node;
  joined ??= Buffer.allocUnsafeSlow(2 * NODE_SIZE + LARGEST_COPIED);
  joined.set(text, joined.write(p1 < p2 ? p1 + p2 : p2 + p1, 'hex'));
  return hash('sha1', joined.subarray(0, 2 * NODE_SIZE + text.length)) as Node;
}

/** The SHA-1 of `text` in UTF-8, for a pack whose keys are not revisions. */
export function hashToNode(text: string): Node {
  return hash('sha1', text) as Node;
}

/** As `hashRevision`, for a text that arrives in pieces. */
export function startRevisionHash(p1: Node, p2: Node): Hash {
  return createHash('sha1').update(p1 < p2 ? p1 + p2 : p2 + p1, 'hex');
}
