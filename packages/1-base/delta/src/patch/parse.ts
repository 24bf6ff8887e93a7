/**
 * A patch is any text with files' diffs in it. Each is in the unified format or in git's:
 *
 *     --- <old name>[\t<date>]          diff --git a/<old name> b/<new name>
 *     +++ <new name>[\t<date>]          <header lines: modes, copies, renames>
 *     <hunks>                           [the unified format, or a binary patch]
 *
 * git puts a name with unusual bytes in double quotes, with C's escapes.
 */
import { ShoalError, textFromLatin1 } from '@shoal/core';
import { type BinaryChange, readBinaryChange } from './binary.ts';
import { flagOfGitMode, type GIT_MODES } from './modes.ts';
import { badPatch, PatchReader } from './reader.ts';
import { trimSpaceEnd } from './unified.ts';

export interface PatchHunk {
  /** Where the old lines should start, counting from 0. */
  readonly start: number;
  /** Each starts with a space, `-` or `+`, and has a newline if the file's line has one. */
  readonly lines: readonly string[];
  /** Its `@@` line, without what follows that. */
  readonly header?: string;
}

/** Names have one char for each byte, and keep their `a/` or `b/`. The name of a missing side is `undefined`. */
export interface FilePatch {
  readonly oldName: string | undefined;
  readonly newName: string | undefined;
  /** Set only in git's format. In the unified format, two different names still mean one file. */
  readonly origin?: 'copy' | 'rename' | undefined;
  readonly flag?: keyof typeof GIT_MODES | undefined;
  readonly hunks: readonly PatchHunk[];
  readonly binary?: BinaryChange | undefined;
}

const NO_FILE = '/dev/null';
const GIT_HEADER =
  /^(old mode|new mode|new file mode|deleted file mode|(?:copy|rename) (?:from|to)|(?:dis)?similarity index|index) ([^\r\n]*)/;
const C_ESCAPES: Readonly<Record<string, string>> = { a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r' };

export function parsePatch(text: string): FilePatch[] {
  const reader = new PatchReader(text);
  const files: FilePatch[] = [];
  while (!reader.done) {
    const names = reader.take(/^diff --git ("?a\/[^\r\n]* "?b\/[^\r\n]*)/)?.[1];
    const file = names === undefined ? readUnified(reader) : readGit(reader, names);
    if (file) files.push(file);
    else if (reader.next().startsWith('***************')) {
      throw new ShoalError('unsupported', 'context diffs are not supported', {
        hint: "make the patch with 'diff -u'",
        hgFeature: 'context diffs',
      });
    }
  }
  return files;
}

function startsUnified(reader: PatchReader): boolean {
  return /^---\s/.test(reader.peek()) && /^\+\+\+\s/.test(reader.peek(1));
}

function readUnified(reader: PatchReader): FilePatch | undefined {
  if (!startsUnified(reader)) return undefined;
  const [oldName, newName] = [nameIn(reader.next()), nameIn(reader.next())];
  if (oldName === undefined && newName === undefined) throw badPatch('undefined source and destination files');
  const hunks: PatchHunk[] = [];
  // Stray text may come between hunks.
  while (!reader.done && !startsUnified(reader) && !reader.peek().startsWith('diff --git ')) {
    if (reader.peek().startsWith('@')) hunks.push(readHunk(reader, hunks.length + 1));
    else reader.next();
  }
  return { oldName, newName, hunks };
}

/** A tab ends the name. Without one, a space does. */
function nameIn(line: string): string | undefined {
  const rest = trimSpaceEnd(line.slice('--- '.length));
  const name = unquote(
    /^"(?:[^"\\]|\\.)*"/.exec(rest)?.[0] ?? rest.split(line.includes('\t') ? '\t' : ' ', 1).join(''),
  );
  return name === NO_FILE ? undefined : name;
}

function readGit(reader: PatchReader, names: string): FilePatch {
  const header = new Map<string | undefined, string | undefined>();
  for (let found = reader.take(GIT_HEADER); found; found = reader.take(GIT_HEADER)) header.set(found[1], found[2]);
  const origin = (['copy', 'rename'] as const).find((kind) => header.has(`${kind} from`));
  const named = (end: string, prefix: string) => {
    const name = header.get(`${origin} ${end}`);
    return name === undefined ? secondName(names) : prefix + unquote(name);
  };
  const [oldName, newName] = [named('from', 'a/'), named('to', 'b/')];
  const shown = textFromLatin1(newName.slice('b/'.length));
  if (reader.take(/^Binary files? /)) throw new ShoalError('input', `the patch leaves out the contents of ${shown}`);
  const mode = header.get('new file mode') ?? header.get('new mode');
  const binary = reader.take(/^GIT binary patch/) && readBinaryChange(reader, shown);
  return {
    oldName: header.has('new file mode') ? undefined : oldName,
    newName: header.has('deleted file mode') ? undefined : newName,
    origin,
    flag: mode === undefined ? undefined : flagOfGitMode(mode),
    hunks: readUnified(reader)?.hunks ?? [],
    binary,
  };
}

/** A name may itself hold ` b/`, but both names are the same unless the header says otherwise. */
function secondName(names: string): string {
  const half = names.slice((names.length + 1) / 2);
  const isTwin = names === `${half.replace('b/', 'a/')} ${half}`;
  return unquote(isTwin ? half : names.replace(/^.* (?="?b\/)/s, ''));
}

function unquote(name: string): string {
  if (!/^".*"$/s.test(name)) return name;
  return name
    .slice(1, -1)
    .replace(/\\(?:([0-3][0-7]{2})|(.))/g, (_, octal: string | undefined, char: string) =>
      octal ? String.fromCharCode(Number.parseInt(octal, 8)) : (C_ESCAPES[char] ?? char),
    );
}

function readHunk(reader: PatchReader, number: number): PatchHunk {
  const [header = '', start, oldCount = '1', newCount = '1'] =
    reader.take(/^@@ -(\d+)(?:,(\d+))? \+\d+(?:,(\d+))? @@/) ?? [];
  if (start === undefined) throw badPatch(`bad hunk #${number}`);
  const lines: string[] = [];
  let [oldLeft, newLeft] = [Number(oldCount), Number(newCount)];
  while (oldLeft > 0 || newLeft > 0) {
    if (reader.done) throw badPatch(`bad hunk #${number}: incomplete hunk`);
    // Mailers and editors strip the space from an empty line.
    const line = reader.next().replace(/^(?=\r?\n)/, ' ');
    if (!line.startsWith('+')) oldLeft--;
    if (!line.startsWith('-')) newLeft--;
    if (!/^[-+ ]/.test(line) || oldLeft < 0 || newLeft < 0)
      throw badPatch(`bad hunk #${number}: its lines do not match its counts`);
    const marker = reader.take(/^\\ .*?(\r?\n)/);
    lines.push(marker ? line.slice(0, marker[1] === '\r\n' && line.endsWith('\r\n') ? -2 : -1) : line);
  }
  return { start: Number(oldCount) === 0 ? Number(start) : Math.max(Number(start) - 1, 0), lines, header };
}
