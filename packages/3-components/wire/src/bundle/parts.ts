/**
 * The payloads of the bundle2 parts that a pull brings, besides the changegroup:
 *
 *     phase-heads:  repeated: phase (4), node
 *     bookmarks:    repeated: node, name length (2), name. A node of all ones means that there is no such bookmark.
 *     listkeys:     lines of key, tab, value
 *     obsmarkers:   as the store of obsolescence markers
 *     output:       text for the user
 *     narrow:responsespec:  the includes, NUL, the excludes, each list in lines
 */
import { type Context, Cursor, decodeText, NODE_HEX_SIZE, type Node, ShoalError } from '@shoal/core';
import { parseListKeys } from '../protocol/queries.ts';
import { parseCount } from '../protocol/transport.ts';
import type { ByteReader } from '../stream/reader.ts';
import {
  CHANGEGROUP_VERSIONS,
  type ChangegroupSection,
  type ChangegroupVersion,
  readChangegroup,
} from './changegroup.ts';
import { missingSupport, type RawPart, readContainer } from './container.ts';

export interface ChangegroupPart {
  readonly type: 'changegroup';
  readonly version: ChangegroupVersion;
  /** How many changesets follow, if the server said. */
  readonly changesetCount: number | undefined;
  readonly treeManifest: boolean;
  /** The phase that its changesets start in, if not draft. */
  readonly targetPhase?: number;
  /** Any sections that are unread when the next part is requested are skipped. */
  readonly sections: AsyncIterable<ChangegroupSection>;
}

export interface PhaseHead {
  /** 0 is public, 1 draft and 2 secret. */
  readonly phase: number;
  readonly node: Node;
}

export type BundlePart =
  | ChangegroupPart
  | { readonly type: 'phase-heads'; readonly heads: readonly PhaseHead[] }
  /** The patterns to which a server's access rules have cut the reply. */
  | { readonly type: 'narrow:responsespec'; readonly include: readonly string[]; readonly exclude: readonly string[] }
  | { readonly type: 'obsmarkers'; readonly markers: Buffer }
  | { readonly type: 'bookmarks'; readonly bookmarks: ReadonlyMap<string, Node> }
  | { readonly type: 'listkeys'; readonly namespace: string; readonly keys: ReadonlyMap<string, string> };

export const ABSENT_BOOKMARK = 'f'.repeat(NODE_HEX_SIZE);

/**
 * The supported parts, each with its supported parameters. The two cache parts are safe to ignore, and so are the
 * replies, because a failed push sends an error part.
 */
const KNOWN_PARTS = new Map([
  ['changegroup', ['version', 'nbchanges', 'treemanifest', 'targetphase']],
  ['reply:changegroup', ['in-reply-to', 'return']],
  ['reply:pushkey', ['in-reply-to', 'return']],
  ['reply:obsmarkers', ['in-reply-to', 'new']],
  ['obsmarkers', []],
  ['phase-heads', []],
  ['bookmarks', []],
  ['listkeys', ['namespace']],
  ['output', ['in-reply-to']],
  ['narrow:responsespec', []],
  ['hgtagsfnodes', []],
  ['cache:rev-branch-cache', []],
]);

/** Reads a bundle2 stream. The server's output becomes `remote:` events, and its errors are thrown. */
export async function* readBundle2(reader: ByteReader, context: Context): AsyncGenerator<BundlePart, void> {
  const onInterrupt = async (raw: RawPart) => {
    if (await decodePart(raw, context)) throw missingSupport(`${raw.type} in the middle of another part`);
  };
  for await (const raw of readContainer(reader, onInterrupt)) {
    const part = await decodePart(raw, context);
    if (part) yield part;
  }
}

async function decodePart(raw: RawPart, context: Context): Promise<BundlePart | undefined> {
  const { type, parameters, payload } = raw;
  if (type.startsWith('error:')) throw remoteError(raw);
  if (!isSupportedPart(raw, KNOWN_PARTS.get(type))) return undefined;
  switch (type) {
    case 'changegroup':
      return decodeChangegroup(raw);
    case 'phase-heads':
      return { type, heads: await readPhaseHeads(raw) };
    case 'bookmarks': {
      const marks = await readBookmarkRecords(raw);
      return { type, bookmarks: new Map(marks.flatMap(([name, node]) => (node ? [[name, node]] : []))) };
    }
    case 'obsmarkers':
      return { type, markers: await payload.readToEnd() };
    case 'narrow:responsespec': {
      const lists = decodeText(await payload.readToEnd()).split('\0');
      const [include = [], exclude = []] = lists.map((list) => list.split('\n').filter(Boolean));
      return { type, include, exclude };
    }
    case 'listkeys':
      return { type, namespace: parameters.get('namespace') ?? '', keys: parseListKeys(await payload.readToEnd()) };
    case 'output':
      for (const line of decodeText(await payload.readToEnd()).match(/[^\r\n]+/g) ?? []) {
        context.emit({ kind: 'status', text: `remote: ${line}` });
      }
      return undefined;
    default:
      return undefined;
  }
}

/**
 * `known` lists the supported parameters of the part, or is `undefined` if its type is unknown. Throws for a mandatory
 * part that is not supported.
 */
export function isSupportedPart(
  { type, mandatory, mandatoryParameters }: RawPart,
  known: readonly string[] | undefined,
): boolean {
  const unknown = mandatoryParameters.filter((name) => !known?.includes(name));
  if (known && unknown.length === 0) return true;
  if (mandatory) throw missingSupport(known ? `${type} - ${unknown.join(', ')}` : type);
  return false;
}

export function decodeChangegroup({ parameters, payload }: RawPart): ChangegroupPart {
  const named = parameters.get('version') ?? '01';
  const version = CHANGEGROUP_VERSIONS.find((candidate) => candidate === named);
  if (!version) throw missingSupport(`changegroup version ${named}`);
  const [count, phase] = [parameters.get('nbchanges'), parameters.get('targetphase')];
  return {
    type: 'changegroup',
    version,
    changesetCount: count === undefined ? undefined : parseCount(count),
    treeManifest: parameters.has('treemanifest'),
    ...(phase !== undefined && { targetPhase: parseCount(phase) }),
    sections: readChangegroup(payload, version),
  };
}

export async function readPartRecords<T>({ type, payload }: RawPart, readOne: (cursor: Cursor) => T): Promise<T[]> {
  const cursor = new Cursor(await payload.readToEnd(), `bundle part ${type}`);
  const records: T[] = [];
  while (cursor.remaining > 0) records.push(readOne(cursor));
  return records;
}

export function readPhaseHeads(part: RawPart): Promise<PhaseHead[]> {
  return readPartRecords(part, (record) => ({ phase: record.u32(), node: record.node() }));
}

/** A bookmark that does not exist has no node. */
export function readBookmarkRecords(part: RawPart): Promise<[name: string, node: Node | undefined][]> {
  return readPartRecords(part, (record) => {
    const node = record.node();
    return [decodeText(record.bytes(record.u16())), node === ABSENT_BOOKMARK ? undefined : node];
  });
}

function remoteError({ type, parameters }: RawPart): ShoalError {
  const details = [...parameters].map(([name, value]) => `${name}=${value.replaceAll('\0', ',')}`);
  const message = parameters.get('message') ?? [type, ...details].join(' ');
  return new ShoalError('remote', `remote error: ${message}`, { hint: parameters.get('hint') });
}
