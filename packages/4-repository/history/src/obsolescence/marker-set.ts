import { Cursor, NODE_SIZE, type Node, nodeBytes, ShoalError } from '@shoal/core';
import {
  decodeMarker,
  decodeOldMarkers,
  encodeMarker,
  MARKER_FIELD,
  type Marker,
  UNRECORDED_PARENTS,
} from './format.ts';

const [PREDECESSOR, SUCCESSOR, PARENT] = [0, 1, 2];
/** Its nodes have 32 bytes. No release of hg can make such a changeset. */
const SHA_256_FLAG = 2;
const WORD_SIZE = 4;
/** 2^32 divided by the golden ratio. */
const MULTIPLIER = 0x9e3779b1;
const NONE = -1;

/**
 * Markers by the nodes that they name. They stay in their bytes until they are asked for, and are then the same objects
 * each time.
 */
export class MarkerSet implements Iterable<Marker> {
  /** The version of the bytes that were given. */
  readonly version: number | undefined;
  private readonly bytes: Buffer;
  private readonly decoded = new Map<number, Marker>();
  private count = 0;
  /** A hash table with an entry for each node of each marker. `starts` gives that marker's offset. */
  private readonly first: Int32Array;
  private readonly next: Int32Array;
  private readonly hashes: Int32Array;
  private readonly starts: Uint32Array;
  private entries = 0;

  /** With `mayBeCut`, a last marker that is incomplete is left out, since another process is writing it. */
  constructor(
    bytes: Buffer,
    private readonly source: string,
    mayBeCut = false,
  ) {
    this.version = bytes[0];
    if ((this.version ?? 0) > 1)
      throw new ShoalError('corrupt', `${source}: unknown version ${this.version} of markers`);
    this.bytes = this.version === 0 ? fromOldVersion(bytes, source) : bytes;
    const most = Math.floor(this.bytes.length / NODE_SIZE);
    this.first = new Int32Array(2 ** (32 - Math.clz32((most >> 2) + 1))).fill(NONE);
    [this.next, this.hashes, this.starts] = [new Int32Array(most), new Int32Array(most), new Uint32Array(most)];
    this.index(mayBeCut);
  }

  get size(): number {
    return this.count;
  }

  /** The markers that say what became of `node`. */
  from(node: Node): Marker[] {
    return this.find(node, PREDECESSOR).filter(({ predecessor }) => predecessor === node);
  }

  /** The markers that have `node` as a successor. */
  to(node: Node): Marker[] {
    return this.find(node, SUCCESSOR).filter(({ successors }) => successors.includes(node));
  }

  prunedChildrenOf(node: Node): Marker[] {
    return this.find(node, PARENT).filter(
      ({ parents, successors }) => successors.length === 0 && parents?.includes(node),
    );
  }

  has(marker: Marker): boolean {
    return this.from(marker.predecessor).some((known) => encodeMarker(known).equals(encodeMarker(marker)));
  }

  *[Symbol.iterator](): Generator<Marker> {
    for (let [at, left] = [1, this.count]; left > 0; at += this.bytes.readUInt32BE(at), left--) yield this.markerAt(at);
  }

  private index(mayBeCut: boolean): void {
    const { bytes } = this;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 1; at < bytes.length; this.count++) {
      const end = at + MARKER_FIELD.nodes > bytes.length ? Infinity : at + view.getUint32(at);
      if (end > bytes.length && mayBeCut) return;
      if (end > bytes.length) throw this.damaged('is cut short', at);
      const successors = view.getUint8(at + MARKER_FIELD.successors);
      const parents = view.getUint8(at + MARKER_FIELD.parents);
      const nodes = 1 + successors + (parents === UNRECORDED_PARENTS ? 0 : parents);
      const lengths = at + MARKER_FIELD.nodes + nodes * NODE_SIZE;
      const texts = lengths + 2 * view.getUint8(at + MARKER_FIELD.metadata);
      let expected = texts;
      for (let length = lengths; length < texts && length < end; length++) expected += view.getUint8(length);
      if (expected !== end || view.getUint16(at + MARKER_FIELD.flags) & SHA_256_FLAG)
        throw this.damaged('is damaged', at);
      for (let node = 0; node < nodes; node++) {
        const role = node === 0 ? PREDECESSOR : node <= successors ? SUCCESSOR : PARENT;
        this.insert(hashOf(view, at + MARKER_FIELD.nodes + node * NODE_SIZE, role), at);
      }
      at = end;
    }
  }

  private insert(hash: number, start: number): void {
    const [entry, slot] = [this.entries++, hash & (this.first.length - 1)];
    this.hashes[entry] = hash;
    this.starts[entry] = start;
    this.next[entry] = this.first[slot] ?? NONE;
    this.first[slot] = entry;
  }

  /** The markers that may have `node` in this role, in the order in which they are stored. */
  private find(node: Node, role: number): Marker[] {
    if (this.count === 0) return [];
    const bytes = nodeBytes(node);
    const hash = hashOf(new DataView(bytes.buffer, bytes.byteOffset, NODE_SIZE), 0, role);
    const found: Marker[] = [];
    for (
      let entry = this.first[hash & (this.first.length - 1)] ?? NONE;
      entry !== NONE;
      entry = this.next[entry] ?? NONE
    )
      if (this.hashes[entry] === hash) found.push(this.markerAt(this.starts[entry] ?? 0));
    return found.reverse();
  }

  private markerAt(at: number): Marker {
    const marker =
      this.decoded.get(at) ?? decodeMarker(this.bytes.subarray(at, at + this.bytes.readUInt32BE(at)), this.source);
    this.decoded.set(at, marker);
    return marker;
  }

  private damaged(problem: string, offset: number): ShoalError {
    return new ShoalError('corrupt', `${this.source}: the obsolescence marker at offset ${offset} ${problem}`, {
      hint: `restore it from a backup, or cut it to ${offset} bytes and lose the later markers`,
    });
  }
}

/** A whole store, or the payload of a bundle part, in version 1. */
export function encodeMarkers(markers: Iterable<Marker>): Buffer {
  return Buffer.concat([Buffer.of(1), ...Array.from(markers, encodeMarker)]);
}

function fromOldVersion(bytes: Buffer, source: string): Buffer {
  return encodeMarkers(decodeOldMarkers(new Cursor(bytes.subarray(1), source, 1)));
}

function hashOf(view: DataView, node: number, role: number): number {
  let hash = role;
  for (let at = node; at < node + NODE_SIZE; at += WORD_SIZE)
    hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at), MULTIPLIER);
  return hash ^ (hash >>> 16);
}
