/**
 * A chunk is its length (4, counting itself) and its data. An empty chunk, of length 0, ends a list.
 *
 *     changegroup:  changelog deltas, manifest deltas, folders (03 only), files
 *     folders:      a list of: a chunk with the path and a final `/`, then its deltas
 *     files:        a list of: a chunk with the path, then its deltas
 *     deltas:       a list of chunks: node, p1, p2, base (from 02), linknode, flags (2, from 03), delta
 *
 * In version 01 a delta's base is the previous node in its list, or p1 for the first.
 */
import { Cursor, LONGEST_PATH, type Node, pathFromBytes, type RepoPath, ShoalError } from '@shoal/core';
import type { ByteReader } from '../stream/reader.ts';
import { Skippable } from '../stream/skippable.ts';

export const CHANGEGROUP_VERSIONS = ['01', '02', '03'] as const;
export type ChangegroupVersion = (typeof CHANGEGROUP_VERSIONS)[number];

export interface RevisionDelta {
  readonly node: Node;
  readonly p1: Node;
  readonly p2: Node;
  /** The null node stands for the empty text. */
  readonly base: Node;
  readonly linknode: Node;
  /** Revlog flags, as the server sent them. */
  readonly flags: number;
  /** May be a view of a larger buffer. */
  readonly delta: Buffer;
}

/** The deltas of one revlog. Any that are unread when the next section is requested are skipped. */
export type ChangegroupSection =
  | { readonly kind: 'changelog'; readonly deltas: AsyncIterable<RevisionDelta> }
  | { readonly kind: 'manifest'; readonly deltas: AsyncIterable<RevisionDelta> }
  /** A tree's path has no final slash. No path has been checked for safety. */
  | { readonly kind: 'tree' | 'file'; readonly path: RepoPath; readonly deltas: AsyncIterable<RevisionDelta> };

const LENGTH_SIZE = 4;
const SLASH = 0x2f;

export function readChangegroup(reader: ByteReader, version: ChangegroupVersion): Skippable<ChangegroupSection> {
  return new Skippable(readSections(reader, version));
}

async function* readSections(
  reader: ByteReader,
  version: ChangegroupVersion,
): AsyncGenerator<ChangegroupSection, void> {
  for (const kind of ['changelog', 'manifest'] as const) {
    const deltas = new Skippable(readDeltas(reader, version));
    yield { kind, deltas };
    await deltas.skip();
  }
  for (const kind of version === '03' ? (['tree', 'file'] as const) : (['file'] as const)) {
    for (let size = dataSize(await reader.readInt32()); size > 0; size = dataSize(await reader.readInt32())) {
      if (size > LONGEST_PATH) throw new ShoalError('corrupt', `a path in a changegroup claims to have ${size} bytes`);
      const name = await reader.read(size);
      const path = pathFromBytes(name, 0, kind === 'tree' && name.at(-1) === SLASH ? size - 1 : size);
      const deltas = new Skippable(readDeltas(reader, version));
      yield { kind, path, deltas };
      await deltas.skip();
    }
  }
}

async function* readDeltas(reader: ByteReader, version: ChangegroupVersion): AsyncGenerator<RevisionDelta, void> {
  let previous: Node | undefined;
  for (;;) {
    if (reader.buffered < LENGTH_SIZE) await reader.fill(LENGTH_SIZE);
    const size = dataSize(reader.take(LENGTH_SIZE).readInt32BE());
    if (size === 0) return;
    if (reader.buffered < size) await reader.fill(size);
    const chunk = new Cursor(reader.take(size), 'changegroup delta');
    const node = chunk.node();
    const p1 = chunk.node();
    const p2 = chunk.node();
    const base = version === '01' ? (previous ?? p1) : chunk.node();
    const linknode = chunk.node();
    const flags = version === '03' ? chunk.u16() : 0;
    yield { node, p1, p2, base, linknode, flags, delta: chunk.bytes(chunk.remaining) };
    previous = node;
  }
}

function dataSize(length: number): number {
  if (length === 0) return 0;
  if (length <= LENGTH_SIZE) throw new ShoalError('corrupt', `invalid chunk length ${length}`);
  return length - LENGTH_SIZE;
}
