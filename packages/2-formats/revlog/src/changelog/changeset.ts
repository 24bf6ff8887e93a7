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
  Cursor,
  decodeText,
  encodeText,
  type Node,
  NULL_NODE,
  parseNode,
  pathFromLatin1,
  type RepoPath,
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

const NEWLINE = 0x0a;
const NULL_TEXT = Buffer.from(`${NULL_NODE}\n\n0 0\n\n`);
const ESCAPED: Readonly<Record<string, string>> = { 0: '\0', n: '\n', r: '\r', t: '\t' };

/** The empty text is the null changeset. `source` names the changeset in errors. */
export function parseChangeset(text: Buffer, source: string): Changeset {
  const bytes = text.length > 0 ? text : NULL_TEXT;
  const cursor = new Cursor(bytes, source);
  const manifest = parseNode(cursor.until(NEWLINE).toString('latin1'), source);
  const user = decodeText(cursor.until(NEWLINE));
  const [seconds = '', offset = '', ...extras] = cursor.until(NEWLINE).toString('latin1').split(' ');
  // Converted histories hold fractional seconds and malformed offsets, and hg accepts both.
  const date = { seconds: Number.parseFloat(seconds), offset: /^[-+]?\d+$/.test(offset) ? Number(offset) : 0 };
  if (!Number.isFinite(date.seconds)) throw cursor.corrupt('malformed date');
  const extra = parseExtra(extras.join(' '), cursor);
  // The list of files ends at the first empty line. The search starts at the newline before the list, which may be
  // empty.
  const end = bytes.indexOf('\n\n', cursor.offset - 1, 'latin1');
  if (end < 0) throw cursor.corrupt('the list of files has no end');
  const list = cursor.bytes(end + 1 - cursor.offset);
  cursor.skip(1);
  const description = decodeText(cursor.bytes(cursor.remaining));
  const branch = extra.get('branch') ?? DEFAULT_BRANCH;
  let files: RepoPath[] | undefined;
  return {
    manifest,
    user,
    date,
    extra,
    branch,
    closesBranch: extra.has('close'),
    description,
    // Parsed on demand, because an import may list a million files and most readers need none.
    get files() {
      files ??= list.toString('latin1').split('\n').slice(0, -1).map(pathFromLatin1);
      return files;
    },
  };
}

function parseExtra(field: string, cursor: Cursor): Map<string, string> {
  const extra = new Map<string, string>();
  for (const escaped of field.split('\0')) {
    if (escaped === '') continue;
    const pair = decodeText(Buffer.from(removeEscapes(escaped), 'latin1'));
    const colon = pair.indexOf(':');
    if (colon < 0) throw cursor.corrupt('malformed extra field');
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
