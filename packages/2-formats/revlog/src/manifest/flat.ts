/**
 * A flat manifest has one line for each file, sorted by path:
 *
 *     <path>\0<node, hex>[x|l]\n
 */
import {
  EVERY_FILE,
  isNode,
  NODE_HEX_SIZE,
  parentPath,
  pathFromLatin1,
  pathToText,
  type RepoPath,
  ROOT_PATH,
  type Scope,
  ShoalError,
} from '@shoal/core';
import { commonPrefixSize, type Hunk } from '@shoal/delta';
import type { Manifest, ManifestChange, ManifestEdits, ManifestEntry } from './manifest.ts';

const NEWLINE = 0x0a;
/** The char after `/`. A folder's name with this sorts just past all that is in the folder. */
const PAST_FOLDER = '0';

/** An entry, and where it lies in the text. */
export interface ManifestLine {
  readonly entry: ManifestEntry;
  readonly start: number;
  readonly end: number;
}

export class FlatManifest implements Manifest {
  /** `source` names the manifest in errors. */
  constructor(
    private readonly text: Buffer,
    private readonly source: string,
  ) {
    if (text.length > 0 && text.at(-1) !== NEWLINE) throw this.corrupt('unterminated line', text.length);
  }

  get(path: RepoPath): ManifestEntry | undefined {
    return this.lineOf(path)?.entry;
  }

  lineOf(path: RepoPath): ManifestLine | undefined {
    const start = this.seek(path);
    const entry = this.entryAt(start);
    return entry?.path === path ? { entry, start, end: start + lineSize(entry) } : undefined;
  }

  *entries(folder = ROOT_PATH, scope = EVERY_FILE): Generator<ManifestEntry> {
    const prefix = folder === ROOT_PATH ? '' : `${folder}/`;
    let offset = prefix === '' ? 0 : this.seek(prefix);
    for (let entry = this.entryAt(offset); entry?.path.startsWith(prefix); entry = this.entryAt(offset, entry.path)) {
      const isWanted = scope.matches(entry.path);
      if (isWanted) yield entry;
      const skipped = isWanted ? undefined : unwantedFolder(entry.path, scope);
      offset += lineSize(entry);
      if (skipped !== undefined) offset = Math.max(offset, this.seek(skipped + PAST_FOLDER));
    }
  }

  *diff(other: FlatManifest, scope = EVERY_FILE): Generator<ManifestChange> {
    let [here, there] = [0, 0];
    for (let previous = ROOT_PATH; ; ) {
      const equal = sharedLines(this.text, here, other.text, there);
      here += equal;
      there += equal;
      let before = this.entryAt(here, previous);
      let after = other.entryAt(there, previous);
      if (before && after && before.path < after.path) after = undefined;
      if (before && after && before.path > after.path) before = undefined;
      const path = (before ?? after)?.path;
      if (path === undefined) return;
      const isWanted = scope.matches(path);
      if (isWanted) yield { path, before, after };
      if (before) here += lineSize(before);
      if (after) there += lineSize(after);
      previous = path;
      const skipped = isWanted ? undefined : unwantedFolder(path, scope);
      if (skipped === undefined) continue;
      here = Math.max(here, this.seek(skipped + PAST_FOLDER));
      there = Math.max(there, other.seek(skipped + PAST_FOLDER));
    }
  }

  /** The hunks that make `edits` in this manifest's text. Each costs one search. */
  hunksFor(edits: ManifestEdits): Hunk[] {
    return [...edits.keys()].sort().flatMap((path) => {
      const start = this.seek(path);
      const [found, after] = [this.entryAt(start), edits.get(path)];
      const end = start + (found?.path === path ? lineSize(found) : 0);
      const data = Buffer.from(after ? `${path}\0${after.node}${after.flag}\n` : '', 'latin1');
      return data.equals(this.text.subarray(start, end)) ? [] : { start, end, data };
    });
  }

  /** The offset of the first line whose path is not less than `path`. */
  private seek(path: string): number {
    let low = 0;
    for (let high = this.text.length; low < high; ) {
      const middle = (low + high) >>> 1;
      const start = middle === 0 ? 0 : this.text.lastIndexOf(NEWLINE, middle - 1) + 1;
      const end = this.text.indexOf(NEWLINE, start);
      // The NUL after a path sorts before any byte of a longer one, so the rest of the line plays no part.
      if (this.text.toString('latin1', start, Math.min(end, start + path.length)) < path) low = end + 1;
      else high = start;
    }
    return low;
  }

  /** `undefined` at the end. The entry must sort after `previous`, or a path could be listed twice. */
  private entryAt(offset: number, previous = ROOT_PATH): ManifestEntry | undefined {
    if (offset === this.text.length) return undefined;
    const line = this.text.toString('latin1', offset, this.text.indexOf(NEWLINE, offset));
    const split = line.indexOf('\0');
    const path = pathFromLatin1(line.slice(0, split));
    const node = line.slice(split + 1, split + 1 + NODE_HEX_SIZE);
    const flag = line.slice(split + 1 + NODE_HEX_SIZE);
    if (split <= 0 || !isNode(node)) throw this.corrupt('malformed line', offset);
    if (path <= previous) throw this.corrupt(`'${pathToText(path)}' is out of order`, offset);
    if (flag === '' || flag === 'x' || flag === 'l') return { path, node, flag };
    throw this.corrupt(`unknown flag ${JSON.stringify(flag)}`, offset);
  }

  private corrupt(problem: string, offset: number): ShoalError {
    return new ShoalError('corrupt', `${this.source}: ${problem} at offset ${offset}`);
  }
}

/** Whether a piece of a manifest starts within a path, and ends with a line. */
export function isWholeLines(piece: Buffer): boolean {
  const split = piece.indexOf(0);
  return split > 0 && split < piece.indexOf(NEWLINE) && piece.at(-1) === NEWLINE;
}

/** The outermost folder around `path`, short of the root, that has nothing in `scope`. */
function unwantedFolder(path: RepoPath, scope: Scope): RepoPath | undefined {
  const folder = parentPath(path);
  return folder !== ROOT_PATH && scope.visit(folder) === 'none' ? (unwantedFolder(folder, scope) ?? folder) : undefined;
}

function lineSize({ path, flag }: ManifestEntry): number {
  return path.length + '\0'.length + NODE_HEX_SIZE + flag.length + '\n'.length;
}

/** The size of the whole lines that are the same in `a` and `b` from these offsets on. */
function sharedLines(a: Buffer, aStart: number, b: Buffer, bStart: number): number {
  if (aStart === a.length || bStart === b.length) return 0;
  const rest = a.subarray(aStart);
  const size = commonPrefixSize(rest, b.subarray(bStart));
  return size === 0 ? 0 : rest.lastIndexOf(NEWLINE, size - 1) + 1;
}
