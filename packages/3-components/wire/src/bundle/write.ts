/** Writes the formats that `changegroup.ts`, `container.ts` and `parts.ts` lay out. */
import { deflate, encodeText, type Node, nodeBytes, type RepoPath, ShoalError, zstdCompress } from '@shoal/core';
import type { ChangegroupVersion, RevisionDelta } from './changegroup.ts';
import { BUNDLE2_MAGIC } from './container.ts';
import { ABSENT_BOOKMARK, type PhaseHead } from './parts.ts';

/** In version 01, each delta's base must be the revision before it, or the first one's first parent. */
export interface Changegroup {
  readonly version: ChangegroupVersion;
  readonly changesets: readonly RevisionDelta[];
  readonly manifests: readonly RevisionDelta[];
  /** Only from a repository with tree manifests, and in version 03. */
  readonly folders?: ReadonlyMap<RepoPath, readonly RevisionDelta[]> | undefined;
  /** In path order. */
  readonly files: ReadonlyMap<RepoPath, readonly RevisionDelta[]>;
}

type Logs = Iterable<readonly [RepoPath, Iterable<RevisionDelta>]>;

/** A changegroup whose deltas are made as they are sent. */
export interface LazyChangegroup {
  readonly version: ChangegroupVersion;
  readonly changesets: Iterable<RevisionDelta>;
  readonly manifests: Iterable<RevisionDelta>;
  readonly folders?: Logs | undefined;
  readonly files: Logs;
}

/** A part to be written. The part and all its parameters are marked as mandatory. */
export interface NewPart {
  readonly type: string;
  readonly parameters?: Readonly<Record<string, string>>;
  /** Whether a reader may pass over parameters that it does not know. */
  readonly hasAdvisoryParameters?: boolean;
  readonly payload?: Iterable<Buffer>;
}

export type WritableCompression = keyof typeof CODECS;

export const CODECS = {
  none: { name: 'UN', compress: (bytes: Buffer) => bytes },
  gzip: { name: 'GZ', compress: (bytes: Buffer) => deflate(bytes) },
  zstd: { name: 'ZS', compress: zstdCompress },
};
const INT_SIZE = 4;
const SHORT_SIZE = 2;
export const LONGEST_PARAMETER = 255;
const PAYLOAD_CHUNK_SIZE = 256 << 10;
const END = integer(0);

export function encodeContainer(parts: readonly NewPart[], compression: WritableCompression): Buffer {
  const { name, compress } = CODECS[compression];
  const parameters = Buffer.from(compression === 'none' ? '' : `Compression=${name}`);
  const body = Buffer.concat([...encodeParts(parts)]);
  return Buffer.concat([Buffer.from(BUNDLE2_MAGIC), integer(parameters.length), parameters, compress(body)]);
}

/** An uncompressed container, in pieces that are made as they are read. */
export function* streamContainer(parts: Iterable<NewPart>): Generator<Buffer> {
  yield Buffer.concat([Buffer.from(BUNDLE2_MAGIC), integer(0)]);
  yield* encodeParts(parts);
}

/** Joins small pieces into chunks, to save system calls. */
export function* inChunks(pieces: Iterable<Buffer>): Generator<Buffer> {
  let [held, size]: [Buffer[], number] = [[], 0];
  for (const piece of pieces) {
    held.push(piece);
    size += piece.length;
    if (size < PAYLOAD_CHUNK_SIZE) continue;
    yield held.length === 1 ? piece : Buffer.concat(held, size);
    [held, size] = [[], 0];
  }
  if (size > 0) yield Buffer.concat(held, size);
}

export function* encodeChangegroup({
  version,
  changesets,
  manifests,
  folders = [],
  files,
}: LazyChangegroup): Generator<Buffer> {
  function* list(deltas: Iterable<RevisionDelta>): Generator<Buffer> {
    for (const { node, p1, p2, base, linknode, flags, delta } of deltas) {
      const nodes = Buffer.from(node + p1 + p2 + (version === '01' ? '' : base) + linknode, 'hex');
      yield* version === '03' ? chunk(nodes, integer(flags, SHORT_SIZE), delta) : chunk(nodes, delta);
    }
    yield END;
  }
  function* named(logs: Logs, suffix: string): Generator<Buffer> {
    for (const [path, deltas] of logs) {
      yield* chunk(Buffer.from(path + suffix, 'latin1'));
      yield* list(deltas);
    }
    yield END;
  }
  yield* list(changesets);
  yield* list(manifests);
  if (version === '03') yield* named(folders, '/');
  yield* named(files, '');
}

export function changegroupPart(changegroup: Changegroup, targetPhase?: number): NewPart {
  return lazyChangegroupPart(changegroup, changegroup.changesets.length, targetPhase);
}

export function lazyChangegroupPart(
  changegroup: LazyChangegroup,
  changesetCount: number,
  targetPhase?: number,
): NewPart {
  return {
    type: 'changegroup',
    parameters: {
      version: changegroup.version,
      nbchanges: String(changesetCount),
      ...(changegroup.folders && { treemanifest: '1' }),
      ...(targetPhase && { targetphase: String(targetPhase) }),
    },
    payload: { [Symbol.iterator]: () => encodeChangegroup(changegroup) },
  };
}

export function phaseHeadsPart(heads: readonly PhaseHead[]): NewPart {
  return { type: 'phase-heads', payload: heads.flatMap(({ phase, node }) => [integer(phase), nodeBytes(node)]) };
}

export function markersParts(markers: Buffer | undefined): NewPart[] {
  return markers ? [{ type: 'obsmarkers', payload: [markers] }] : [];
}

export function encodeBookmarks(marks: readonly (readonly [name: string, node: Node | undefined])[]): Buffer[] {
  return marks.flatMap(([name, node = ABSENT_BOOKMARK]) => {
    const bytes = encodeText(name);
    if (bytes.length >= 2 ** (8 * SHORT_SIZE)) throw new ShoalError('input', `a bookmark's name is too long to send`);
    return [Buffer.from(node, 'hex'), integer(bytes.length, SHORT_SIZE), bytes];
  });
}

function* encodeParts(parts: Iterable<NewPart>): Generator<Buffer> {
  let id = 0;
  for (const part of parts) yield* encodePart(part, id++);
  yield END;
}

function* encodePart(
  { type, parameters = {}, hasAdvisoryParameters, payload = [] }: NewPart,
  id: number,
): Generator<Buffer> {
  const fields = Object.entries(parameters).flat().map(encodeText);
  if (fields.some(({ length }) => length > LONGEST_PARAMETER)) {
    throw new ShoalError('input', `a name in the bundle's ${type} part is longer than ${LONGEST_PARAMETER} bytes`);
  }
  const header = Buffer.concat([
    Buffer.of(type.length),
    Buffer.from(type.toUpperCase()),
    integer(id),
    Buffer.of(
      ...(hasAdvisoryParameters ? [0, fields.length / 2] : [fields.length / 2, 0]),
      ...fields.map(({ length }) => length),
    ),
    ...fields,
  ]);
  yield* [integer(header.length), header];
  for (const data of inChunks(payload)) yield* [integer(data.length), data];
  yield END;
}

function chunk(...pieces: Buffer[]): Buffer[] {
  return [integer(pieces.reduce((size, { length }) => size + length, INT_SIZE)), ...pieces];
}

function integer(value: number, size = INT_SIZE): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}
