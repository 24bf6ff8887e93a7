/**
 * `.hg/merge/state2` is a run of records. A reader must know every upper-case type, and may skip a lower-case one.
 *
 *     type (1)  length (4, big-endian)  fields, joined by \0
 *
 *     L, O   the local and the other changeset, in hex
 *     F, C   path, u or r, the name of the saved local file, local path, base path, base node, other path, other node,
 *            local flag. C is for a file that one side deleted: that side's name or node is all zeros
 *     P      path, pu or pr, the new name, the side that was renamed
 *     f      path, then keys and values
 *     l      the labels
 *     t      wraps a record of any type but L, O and F: its first byte is the true type
 *
 * `.hg/merge/state` repeats L, and each F without its other node, as lines. hg distrusts `state2` if the two disagree.
 */
import { createHash } from 'node:crypto';
import {
  Cursor,
  decodeText,
  encodeText,
  type FileFlag,
  type FileKey,
  type Node,
  NULL_NODE,
  parseNode,
  pathFromLatin1,
  type RepoPath,
  ShoalError,
} from '@shoal/core';

/** The three versions of a file that is to be merged. A version that does not exist has the null node. */
export interface FileConflict {
  readonly kind: 'file';
  resolved: boolean;
  readonly local: { readonly path: RepoPath; readonly flag: FileFlag; readonly exists: boolean };
  readonly base: FileKey;
  readonly other: FileKey;
}

/**
 * A file and a folder with the same name. Only hg records these conflicts, and the user has to resolve them by hand.
 */
export interface PathConflict {
  readonly kind: 'path';
  resolved: boolean;
  readonly details: readonly string[];
}

export interface MergeState {
  readonly local: Node;
  readonly other: Node;
  /** The labels of the local side, the other side and optionally the base. */
  readonly labels: readonly string[];
  readonly conflicts: Map<RepoPath, FileConflict | PathConflict>;
  /** What a commit must know of how each file was merged: `filenode-source`, `merged`, `ancestorlinknode`, ... */
  readonly extras: Map<RepoPath, Map<string, string>>;
}

const UNWRAPPED_TYPES = 'LOF';
const WRAPPER_TYPE = 't';
const HEADER_SIZE = 5;
const OTHER_NODE_FIELD = 7;

/** The name, in `.hg/merge`, of the local version of `path` as it was before the merge. */
export function savedName(path: RepoPath): string {
  return createHash('sha1').update(path, 'latin1').digest('hex');
}

export function parseMergeState(bytes: Buffer, source: string): MergeState {
  const cursor = new Cursor(bytes, source);
  const conflicts: MergeState['conflicts'] = new Map();
  const extras: MergeState['extras'] = new Map();
  let [local, other, labels]: [string, string, string[]] = ['', '', []];
  while (cursor.remaining > 0) {
    const outerType = String.fromCharCode(cursor.u8());
    const body: string = cursor.path(cursor.u32());
    const record = outerType === WRAPPER_TYPE ? body : outerType + body;
    const [type, fields] = [record.charAt(0), record.slice(1).split('\0')];
    const [first = '', ...rest] = fields;
    const path = pathFromLatin1(first);
    if (type === 'L') local = first;
    else if (type === 'O') other = first;
    else if (type === 'l') labels = fields.filter(Boolean).map((label) => decodeText(Buffer.from(label, 'latin1')));
    else if (type === 'f') extras.set(path, parsePairs(rest));
    else if (type === 'P') conflicts.set(path, { kind: 'path', resolved: rest[0] === 'pr', details: rest.slice(1) });
    else if (type === 'F' || type === 'C') conflicts.set(path, parseConflict(rest, cursor, source));
    else if (!/[a-z]/.test(type)) {
      throw new ShoalError('unsupported', `unsupported merge state records: ${JSON.stringify(type)}`, {
        hint: "finish the merge with the hg that began it, or abandon it with 'shoal update --clean .'",
      });
    }
  }
  return { local: parseNode(local, source), other: parseNode(other, source), labels, conflicts, extras };
}

function parsePairs(fields: readonly string[]): Map<string, string> {
  return new Map(fields.flatMap((key, i) => (i % 2 === 0 && key ? [[key, fields[i + 1] ?? '']] : [])));
}

function parseConflict(fields: readonly string[], cursor: Cursor, source: string): FileConflict {
  const [state, saved, localPath = '', basePath = '', baseNode = '', otherPath = '', otherNode = '', flag] = fields;
  if ((state !== 'u' && state !== 'r') || (flag !== '' && flag !== 'x' && flag !== 'l')) {
    throw cursor.corrupt('malformed file record');
  }
  return {
    kind: 'file',
    resolved: state === 'r',
    local: { path: pathFromLatin1(localPath), flag, exists: saved !== NULL_NODE },
    base: { path: pathFromLatin1(basePath), node: parseNode(baseNode, source) },
    other: { path: pathFromLatin1(otherPath), node: parseNode(otherNode, source) },
  };
}

type MergeRecord = readonly [type: string, fields: readonly string[]];

export function encodeMergeState(state: MergeState): { readonly state: Buffer; readonly state2: Buffer } {
  const files = [...state.conflicts].map(([path, conflict]) => conflictRecord(path, conflict));
  const extras = [...state.extras].sort(([a], [b]) => (a < b ? -1 : 1));
  const records: MergeRecord[] = [
    ['L', [state.local]],
    ['O', [state.other]],
    ...files,
    ...extras.map(([path, values]): MergeRecord => ['f', [path, ...[...values].flat()]]),
  ];
  if (state.labels.length > 0) records.push(['l', state.labels.map((label) => encodeText(label).toString('latin1'))]);
  const lines = files.flatMap(([type, fields]) =>
    type === 'F' ? fields.filter((_, i) => i !== OTHER_NODE_FIELD).join('\0') : [],
  );
  return {
    state: Buffer.from(`${[state.local, ...lines].join('\n')}\n`, 'latin1'),
    state2: Buffer.concat(records.map(encodeRecord)),
  };
}

function conflictRecord(path: RepoPath, conflict: FileConflict | PathConflict): MergeRecord {
  const state = conflict.resolved ? 'r' : 'u';
  if (conflict.kind === 'path') return ['P', [path, `p${state}`, ...conflict.details]];
  const { local, base, other } = conflict;
  const saved = local.exists ? savedName(local.path) : NULL_NODE;
  const type = local.exists && other.node !== NULL_NODE ? 'F' : 'C';
  return [type, [path, state, saved, local.path, base.path, base.node, other.path, other.node, local.flag]];
}

function encodeRecord([type, fields]: MergeRecord): Buffer {
  const isWrapped = !UNWRAPPED_TYPES.includes(type);
  const body = Buffer.from((isWrapped ? type : '') + fields.join('\0'), 'latin1');
  const header = Buffer.alloc(HEADER_SIZE, isWrapped ? WRAPPER_TYPE : type);
  header.writeUInt32BE(body.length, 1);
  return Buffer.concat([header, body]);
}
