/**
 * A changeset's text:
 *
 *     <manifest node, hex>\n
 *     <user>\n
 *     <seconds> <offset>[ <key>:<value>\0<key>:<value>...]\n      the extras, with backslash escapes
 *     <changed file>\n ...
 *     \n
 *     <description>
 */
import {
  encodeText,
  listedWithin,
  type Node,
  NULL_NODE,
  parseNode,
  pathFromLatin1,
  pathFromText,
  type RepoPath,
  type Scope,
  ShoalError,
  textFromLatin1,
} from '@shoal/core';

export interface ChangesetDate {
  /** Since 1970 in UTC. */
  readonly seconds: number;
  /** Seconds west of UTC. */
  readonly offset: number;
}

export interface Changeset {
  readonly manifest: Node;
  readonly user: string;
  readonly date: ChangesetDate;
  /** As stored, so without `branch` on the default branch. */
  readonly extra: ReadonlyMap<string, string>;
  readonly branch: string;
  readonly closesBranch: boolean;
  readonly files: readonly RepoPath[];
  readonly description: string;
}

export const DEFAULT_BRANCH = 'default';

const DATE_LINE = /^([^ ]*) ?([^ ]*) ?(.*)/s;
const NULL_TEXT = Buffer.from(`${NULL_NODE}\n\n0 0\n\n`);
const ESCAPED: Readonly<Record<string, string>> = { 0: '\0', n: '\n', r: '\r', t: '\t' };

/** A longer list of files is split only on demand, because an import may list a million and most readers need none. */
const LONGEST_EAGER_LIST = 1024;
const longLists = new WeakMap<Changeset, string>();
const NO_EXTRA: ReadonlyMap<string, string> = new Map();

/** The empty text is the null changeset. `source` names the changeset in errors. */
export function parseChangeset(text: Buffer, source: string): Changeset {
  const bytes = text.length > 0 ? text : NULL_TEXT;
  const corrupt = (problem: string) => new ShoalError('corrupt', `${source}: ${problem}`);
  // One string and its slices cost far less than a call into `Buffer` for each field.
  const chars = bytes.toString('latin1');
  const userStart = chars.indexOf('\n') + 1;
  const dateStart = userStart && chars.indexOf('\n', userStart) + 1;
  const listStart = dateStart && chars.indexOf('\n', dateStart) + 1;
  if (listStart === 0) throw corrupt('unterminated field');
  const manifest = parseNode(chars.slice(0, userStart - 1), source);
  const [, seconds = '', offset = '', extras = ''] = DATE_LINE.exec(chars.slice(dateStart, listStart - 1)) ?? [];
  // Converted histories hold fractional seconds and malformed offsets, and hg accepts both.
  const date = { seconds: Number.parseFloat(seconds), offset: /^[-+]?\d+$/.test(offset) ? Number(offset) : 0 };
  if (!Number.isFinite(date.seconds)) throw corrupt('malformed date');
  const extra = extras === '' ? NO_EXTRA : parseExtra(extras, corrupt);
  // The list of files ends at the first empty line. The search starts at the newline before the list, which may be
  // empty.
  const listEnd = chars.indexOf('\n\n', listStart - 1);
  if (listEnd < 0) throw corrupt('the list of files has no end');
  const splitList = () => (listEnd < listStart ? [] : chars.slice(listStart, listEnd).split('\n').map(pathFromLatin1));
  const isLong = listEnd - listStart > LONGEST_EAGER_LIST;
  const branch = extra.get('branch');
  const changeset = {
    manifest,
    user: decodeField(chars.slice(userStart, dateStart - 1)),
    date,
    extra,
    branch: branch === undefined ? DEFAULT_BRANCH : decodeField(pathFromText(branch)),
    closesBranch: extra.has('close'),
    description: decodeField(chars.slice(listEnd + 2)),
    files: isLong ? [] : splitList(),
  };
  if (!isLong) return changeset;
  let files: RepoPath[] | undefined;
  const lazy = {
    ...changeset,
    get files() {
      files ??= splitList();
      return files;
    },
  };
  longLists.set(lazy, chars.slice(listStart, listEnd));
  return lazy;
}

/** The changed files that `scope` matches. Unlike a filter of `files`, it does not split all of a long list. */
export function filesWithin(changeset: Changeset, scope: Scope): RepoPath[] {
  const list = longLists.get(changeset);
  return list === undefined ? changeset.files.filter((path) => scope.matches(path)) : listedWithin(list, scope);
}

/** Old history may have a field that is not UTF-8. As in hg, all of it is then read as Latin-1. */
function decodeField(chars: string): string {
  const text = textFromLatin1(chars);
  return text === chars || !/[\udc80-\udcff]/u.test(text) ? text : chars;
}

function parseExtra(field: string, corrupt: (problem: string) => ShoalError): Map<string, string> {
  const extra = new Map<string, string>();
  for (const escaped of field.split('\0')) {
    if (escaped === '') continue;
    const pair = textFromLatin1(escaped.includes('\\') ? removeEscapes(escaped) : escaped);
    const colon = pair.indexOf(':');
    if (colon < 0) throw corrupt('malformed extra field');
    extra.set(pair.slice(0, colon), pair.slice(colon + 1));
  }
  return extra;
}

/** Today's hg escapes only `\`, `\n`, `\r` and `\0`. Early versions wrote the other forms. */
function removeEscapes(text: string): string {
  return text.replace(/\\(x[0-9a-fA-F]{2}|[0nrt'"\\])/g, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPED[code] ?? code),
  );
}

const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\0': '\\0', '\n': '\\n', '\r': '\\r' };

/** Fields are written as given, except that extras and files are sorted. */
export function encodeChangeset(changeset: Omit<Changeset, 'branch' | 'closesBranch'>): Buffer {
  const { manifest, user, date, extra, files, description } = changeset;
  const pairs = [...extra]
    .sort(([a], [b]) => Buffer.compare(encodeText(a), encodeText(b)))
    .map((pair) => pair.join(':').replace(/[\\\0\n\r]/g, (char) => ESCAPES[char] ?? char));
  const extras = pairs.length > 0 ? ` ${pairs.join('\0')}` : '';
  return Buffer.concat([
    encodeText(`${manifest}\n${user}\n${Math.trunc(date.seconds)} ${date.offset}${extras}\n`),
    Buffer.from([...files.toSorted(), '', ''].join('\n'), 'latin1'),
    encodeText(description),
  ]);
}
