/** Writes the formats that `changegroup.ts`, `container.ts` and `parts.ts` lay out. */
import {
  deflate,
  encodeText,
  type Node,
  nodeBytes,
  pathToBytes,
  type RepoPath,
  ShoalError,
  zstdCompress,
} from '@shoal/core';
import type { ChangegroupVersion, RevisionDelta } from './changegroup.ts';
import { MAGIC } from './container.ts';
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

/** The type and all the parameters are mandatory. */
export interface NewPart {
  readonly type: string;
  readonly parameters?: Readonly<Record<string, string>>;
  readonly payload?: readonly Buffer[];
}

export type WritableCompression = keyof typeof CODECS;

export const CODECS = {
  none: { name: 'UN', compress: (bytes: Buffer) => bytes },
  gzip: { name: 'GZ', compress: (bytes: Buffer) => deflate(bytes) },
  zstd: { name: 'ZS', compress: zstdCompress },
};
const INT_SIZE = 4;
const SHORT_SIZE = 2;
const LONGEST_PARAMETER = 255;
const PAYLOAD_CHUNK_SIZE = 1 << 20;
const END = integer(0);

export function encodeContainer(parts: readonly NewPart[], compression: WritableCompression): Buffer {
  const { name, compress } = CODECS[compression];
  const parameters = Buffer.from(compression === 'none' ? '' : `Compression=${name}`);
  const body = Buffer.concat([...parts.flatMap(encodePart), END]);
  return Buffer.concat([Buffer.from(MAGIC), integer(parameters.length), parameters, compress(body)]);
}

export function encodeChangegroup({ version, changesets, manifests, folders, files }: Changegroup): Buffer[] {
  const list = (deltas: readonly RevisionDelta[]) => [
    ...deltas.flatMap(({ node, p1, p2, base, linknode, flags, delta }) => {
      const nodes = Buffer.from(node + p1 + p2 + (version === '01' ? '' : base) + linknode, 'hex');
      return version === '03' ? chunk(nodes, integer(flags, SHORT_SIZE), delta) : chunk(nodes, delta);
    }),
    END,
  ];
  return [
    ...list(changesets),
    ...list(manifests),
    ...[...(folders ?? [])].flatMap(([path, deltas]) => [...chunk(Buffer.from(`${path}/`, 'latin1')), ...list(deltas)]),
    ...(version === '03' ? [END] : []),
    ...[...files].flatMap(([path, deltas]) => [...chunk(pathToBytes(path)), ...list(deltas)]),
    END,
  ];
}

export function changegroupPart(changegroup: Changegroup, targetPhase?: number): NewPart {
  const { version, changesets, folders } = changegroup;
  return {
    type: 'changegroup',
    parameters: {
      version,
      nbchanges: String(changesets.length),
      ...(folders && { treemanifest: '1' }),
      ...(targetPhase && { targetphase: String(targetPhase) }),
    },
    payload: encodeChangegroup(changegroup),
  };
}

export function phaseHeadsPart(heads: readonly PhaseHead[]): NewPart {
  return { type: 'phase-heads', payload: heads.flatMap(({ phase, node }) => [integer(phase), nodeBytes(node)]) };
}

export function encodeBookmarks(marks: readonly (readonly [name: string, node: Node | undefined])[]): Buffer[] {
  return marks.flatMap(([name, node = ABSENT_BOOKMARK]) => {
    const bytes = encodeText(name);
    if (bytes.length >= 2 ** (8 * SHORT_SIZE)) throw new ShoalError('input', `a bookmark's name is too long to send`);
    return [Buffer.from(node, 'hex'), integer(bytes.length, SHORT_SIZE), bytes];
  });
}

function encodePart({ type, parameters = {}, payload = [] }: NewPart, id: number): Buffer[] {
  const fields = Object.entries(parameters).flat().map(encodeText);
  if (fields.some(({ length }) => length > LONGEST_PARAMETER)) {
    throw new ShoalError('input', `a name in the bundle's ${type} part is longer than ${LONGEST_PARAMETER} bytes`);
  }
  const header = Buffer.concat([
    Buffer.of(type.length),
    Buffer.from(type.toUpperCase()),
    integer(id),
    Buffer.of(fields.length / 2, 0, ...fields.map(({ length }) => length)),
    ...fields,
  ]);
  const pieces: Buffer[] = [integer(header.length), header];
  for (let rest = Buffer.concat(payload); rest.length > 0; rest = rest.subarray(PAYLOAD_CHUNK_SIZE)) {
    const data = rest.subarray(0, PAYLOAD_CHUNK_SIZE);
    pieces.push(integer(data.length), data);
  }
  return [...pieces, END];
}

function chunk(...pieces: Buffer[]): Buffer[] {
  return [integer(pieces.reduce((size, { length }) => size + length, INT_SIZE)), ...pieces];
}

function integer(value: number, size = INT_SIZE): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}
