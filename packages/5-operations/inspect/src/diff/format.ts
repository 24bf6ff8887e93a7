/**
 * One file's diff, in hg's plain format and in git's:
 *
 *     diff -r <node> [-r <node>] <path>        diff --git a/<path> b/<path>
 *                                              [new file mode | deleted file mode | old mode, new mode] <octal>
 *                                              [copy | rename] from <path>, and to <path>
 *     --- a/<path>\t<date>                     --- a/<path>              or   index <blob id>..<blob id>
 *     +++ b/<path>\t<date>                     +++ b/<path>                   <binary patch>
 *     <hunks>                                  <hunks>
 */
import { createHash } from 'node:crypto';
import {
  fileAsStrings,
  ignoringError,
  LONGEST_STRING,
  NULL_NODE,
  pathToText,
  type RepoPath,
  requireRoomForLines,
} from '@shoal/core';
import {
  binaryPatch,
  GIT_MODES,
  type HunkOptions,
  internedHunks,
  isBinary,
  type LineInterner,
  linesToCompare,
  unifiedHunks,
} from '@shoal/delta';
import type { DiffSide, FilePair } from './plan.ts';

export interface DiffOptions extends HunkOptions {
  readonly git?: boolean;
  /** Treat no file as binary. */
  readonly text?: boolean;
  readonly noBinary?: boolean;
  /** As `noBinary`, but only for what is in LFS or is too large to hold. */
  readonly noLargeBinary?: boolean;
  readonly noDates?: boolean;
  readonly noPrefix?: boolean;
  readonly fullNodes?: boolean;
  /** Show only this folder, and name files from it. */
  readonly root?: RepoPath | undefined;
}

/** Lines have one char for each byte, and end in a newline. */
export interface FileDiff {
  readonly path: RepoPath;
  readonly renamedFrom: RepoPath | undefined;
  readonly header: readonly string[];
  readonly body: readonly string[];
  /** Whether the body describes a binary change, and so holds no hunks. */
  readonly isBinary: boolean;
}

/** The nodes and dates of the two revisions, for the headers of the plain format. */
export interface DiffHeading {
  readonly nodes: readonly string[];
  readonly dates: readonly [string, string];
}

const CHUNK_BYTES = 1 << 20;
/** The limit exists because a shelf's patch is built in one buffer. */
const LARGEST_SHELVED_PAIR = 1 << 30;
/** An interner keeps every line that it has seen, and does not check that they fit in memory. */
const LARGEST_INTERNED_PAIR = 4 << 20;
const EPOCH = 'Thu Jan 01 00:00:00 1970 +0000';

/** `undefined` if there is nothing to show. The contents of a missing version are empty. An `interner` that has seen
 * other revisions of the file saves most of the work. */
export async function formatFileDiff(
  pair: FilePair,
  contents: readonly [Buffer, Buffer],
  heading: DiffHeading,
  options: DiffOptions,
  interner?: LineInterner,
): Promise<FileDiff | undefined> {
  const { path, before, after, origin } = pair;
  const [old, fresh] = contents;
  const oldPath = before?.path ?? path;
  const [a, b] = options.noPrefix ? ['', ''] : ['a/', 'b/'];
  const header = options.git
    ? [`diff --git ${a}${oldPath} ${b}${path}\n`, ...gitHeader(pair)]
    : [`diff ${heading.nodes.map((node) => `-r ${node} `).join('')}${path}\n`];
  const isLeftOut = options.noLargeBinary && !fitsShelf(contents);
  const binary = (isLeftOut || (!options.text && contents.some(isBinary))) && !old.equals(fresh);
  let body: string[];
  if (!binary) {
    if (old.equals(fresh)) body = [];
    else if (interner && old.length + fresh.length <= LARGEST_INTERNED_PAIR)
      body = internedHunks(interner, old, fresh, options);
    else body = unifiedHunks(...linesToCompare(old, fresh, pathToText(path)), options);
    const [from, to] = [nameLine(a, before, heading.dates[0], options), nameLine(b, after, heading.dates[1], options)];
    if (body.length > 0) header.push(`--- ${from}\n`, `+++ ${to}\n`);
  } else if (options.git && !options.noBinary && !isLeftOut) {
    header.push(`index ${before ? blobId(old) : NULL_NODE}..${after ? blobId(fresh) : NULL_NODE}\n`);
    body = await binaryPatch(fresh, pathToText(path));
  } else {
    body = [`Binary file ${oldPath} has changed\n`];
  }
  if (header.length === 1 && body.length === 0) return undefined;
  return { path, renamedFrom: origin === 'rename' ? oldPath : undefined, header, body, isBinary: binary };
}

/** Whether the diff can be made. A shelf must not fail for the sake of a patch that is only for display. */
function fitsShelf(contents: readonly [Buffer, Buffer]): boolean {
  if (contents[0].length + contents[1].length > LARGEST_SHELVED_PAIR) return false;
  const check = (): true => {
    requireRoomForLines(contents, 'a file');
    for (const side of contents) if (side.length > LONGEST_STRING) Array.from(fileAsStrings(side, 'a file'));
    return true;
  };
  return ignoringError('unsupported', check) ?? false;
}

function gitHeader({ before, after, origin }: FilePair): string[] {
  if (!before) return after ? [`new file mode ${GIT_MODES[after.flag]}\n`] : [];
  if (!after) return [`deleted file mode ${GIT_MODES[before.flag]}\n`];
  return [
    ...(before.flag === after.flag
      ? []
      : [`old mode ${GIT_MODES[before.flag]}\n`, `new mode ${GIT_MODES[after.flag]}\n`]),
    ...(origin ? [`${origin} from ${before.path}\n`, `${origin} to ${after.path}\n`] : []),
  ];
}

/** A tab ends a name that has a space in it, even where no date follows. */
function nameLine(prefix: string, version: DiffSide | undefined, date: string, { git, noDates }: DiffOptions): string {
  const name = version ? prefix + version.path : '/dev/null';
  if (!git && !noDates) return `${name}\t${version ? date : EPOCH}`;
  return name.includes(' ') ? `${name}\t` : name;
}

function blobId(contents: Buffer): string {
  return createHash('sha1').update(`blob ${contents.length}\0`).update(contents).digest('hex');
}

/** The diffs as they are written to a patch file, in chunks of whole lines. */
export function* diffChunks(files: readonly FileDiff[]): Generator<Buffer> {
  for (const { header, body } of files) {
    let [lines, size] = [[...header], 0];
    for (const line of body) {
      if (size + line.length > CHUNK_BYTES) {
        yield Buffer.from(lines.join(''), 'latin1');
        [lines, size] = [[], 0];
      }
      lines.push(line);
      size += line.length;
    }
    yield Buffer.from(lines.join(''), 'latin1');
  }
}

export function diffBytes(files: readonly FileDiff[]): Buffer {
  return Buffer.concat([...diffChunks(files)]);
}
