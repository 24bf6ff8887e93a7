/** A pattern is `kind:text`, or bare text of a default kind. `hg help patterns` describes the kinds. */
import fs from 'node:fs';
import { posix } from 'node:path';
import {
  asLatin1,
  decodeUserFile,
  describeError,
  encodeText,
  lineOfNul,
  MAX_INCLUDE_DEPTH,
  MAX_INCLUDES,
  pathFromText,
  pathToText,
  type RepoPath,
  ShoalError,
} from '@shoal/core';
import { type PathContext, resolveTypedPath } from './location.ts';

const KINDS = ['glob', 'rootglob', 'relglob', 'path', 'relpath', 'rootfilesin', 're', 'relre'] as const;
const UNSUPPORTED_KINDS = ['set', 'include', 'subinclude'];

export type PatternKind = (typeof KINDS)[number];

export interface Pattern {
  readonly kind: PatternKind;
  /** One char for each byte. A pattern that was relative to the current folder is already made relative to the root. */
  readonly text: RepoPath;
  /** The list file that it came from. */
  readonly source: string | undefined;
}

/** Parses patterns as typed, and reads the list files among them. Filesets go to `onFileset`, or are refused. */
export function readPatterns(
  typed: readonly string[],
  defaultKind: PatternKind,
  location: PathContext,
  onFileset?: (query: string) => void,
): Pattern[] {
  let listCount = 0;
  const read = (pattern: string, lists: readonly string[]): Pattern | Pattern[] => {
    if (pattern.includes('\0')) throw nulError(lists.at(-1));
    const [, prefix = '', rest = ''] = /^(\w+):(.*)$/s.exec(pattern) ?? [];
    if (prefix === 'set' && onFileset) {
      onFileset(rest);
      return [];
    }
    if (UNSUPPORTED_KINDS.includes(prefix)) {
      throw new ShoalError('unsupported', `'${prefix}:' patterns are not supported: ${pattern}`, {
        hgFeature: `${prefix}: patterns`,
      });
    }
    if (prefix === 'listfile' || prefix === 'listfile0') {
      if (lists.includes(rest) || lists.length >= MAX_INCLUDE_DEPTH) {
        throw new ShoalError(
          'input',
          `file list (${rest}) names itself, or lists nest more than ${MAX_INCLUDE_DEPTH} deep`,
        );
      }
      if (++listCount > MAX_INCLUDES)
        throw new ShoalError('input', `file list (${rest}) is one of more than ${MAX_INCLUDES}`);
      const text = readList(rest, location.cwd);
      if (prefix === 'listfile' && text.includes('\0')) throw nulError(`${rest}:${lineOfNul(text)}`);
      const entries = text.split(prefix === 'listfile' ? /[\r\n]/ : '\0');
      return entries
        .map((entry) => tidyListEntry(entry, prefix, location))
        .filter((entry) => entry !== '')
        .flatMap((entry) => read(entry, [...lists, rest]));
    }
    const named = KINDS.find((kind) => kind === prefix);
    const kind = named ?? defaultKind;
    return { kind, text: normalizePattern(kind, named ? rest : pattern, location), source: lists[0] };
  };
  return typed.flatMap((pattern) => read(pattern, []));
}

/**
 * An editor may have saved a name in Latin-1, or left blanks after it. Both are corrected, unless a file has exactly
 * the name as written.
 */
function tidyListEntry(entry: string, kind: string, { cwd }: PathContext): string {
  const tidied = kind === 'listfile' ? asLatin1(entry).replace(/[ \t]+$/, '') : entry;
  if (tidied === entry || entry.includes('\0')) return entry;
  return fs.existsSync(encodeText(posix.resolve(cwd, entry.replace(/^(rel)?path:/, '')))) ? entry : tidied;
}

/** The file that `typed` names, or `undefined` if it starts with a kind such as `glob:`. */
export function plainPath(typed: string, location: PathContext): RepoPath | undefined {
  return hasPatternKind(typed) ? undefined : resolveTypedPath(typed, location);
}

function nulError(list: string | undefined): ShoalError {
  if (list === undefined) return new ShoalError('input', 'a pattern holds a NUL byte');
  return new ShoalError('input', `file list (${list}) holds a NUL byte`, {
    hint: "save it as UTF-8, or use 'listfile0:' if NUL bytes separate its names",
  });
}

function readList(file: string, cwd: string): string {
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(encodeText(posix.resolve(cwd, file)));
  } catch (error) {
    throw new ShoalError('input', `unable to read file list (${file})`, { hint: describeError(error), cause: error });
  }
  return decodeUserFile(bytes, file);
}

export function normalizePattern(kind: PatternKind, text: string, location: PathContext): RepoPath {
  if (kind === 'glob' || kind === 'relpath') return resolveTypedPath(text, location);
  if (kind === 're' || kind === 'relre') return pathFromText(text);
  const normal = posix.normalize(text).replace(/(?<=.)\/$/s, '');
  return pathFromText(normal === '.' && (kind === 'path' || kind === 'rootfilesin') ? '' : normal);
}

/** Whether an argument starts with a kind, such as `glob:`, and so is more than a file's name. */
export function hasPatternKind(typed: string): boolean {
  return [...KINDS, 'set', 'listfile', 'listfile0'].some((kind) => typed.startsWith(`${kind}:`));
}

/** A typed pattern, spelled so that it means the same from the root. An absolute path stays as it is. */
export function patternFromRoot(typed: string, location: PathContext): string {
  const [, kind = '', text = typed] = /^(glob:|relpath:)(.*)$/s.exec(typed) ?? [];
  if (typed.startsWith('/') || (kind === '' && hasPatternKind(typed))) return typed;
  return kind + (pathToText(resolveTypedPath(text, location)) || '.');
}
