/**
 * A narrowspec says which files a narrow clone has. It has one entry on each line, and `#` starts a comment line.
 *
 *     [include]             the patterns that follow are in the clone; with none, nothing is
 *     path:FOLDER           a file, or a folder and all below it; `path:` and `path:.` are the root
 *     rootfilesin:FOLDER    the files right in a folder
 *     [exclude]             the patterns that follow are not, whatever includes them; it comes last
 */
import { decodeUserFile, encodeText, ShoalError, withSource } from '@shoal/core';
import { hasPatternKind } from '../pattern.ts';

/** Each list is sorted by byte and has no repeats. A pattern always has its prefix. */
export interface NarrowSpec {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

const PREFIXES = ['path:', 'rootfilesin:'];
/** Kinds that hg knows and shoal's patterns do not. They must not pass for the start of a file's name. */
const OTHER_KINDS = /^(?:include|subinclude|filepath):/;
const OUTER_BLANKS = /^[ \t\v\f]+|[ \t\v\f]+$/g;

/** The spec of patterns that have their prefixes, as those from a peer or from another spec do. */
export function narrowSpecOf(include: Iterable<string>, exclude: Iterable<string> = []): NarrowSpec {
  const list = (patterns: Iterable<string>) =>
    [...new Set(patterns)].map(validated).sort((a, b) => Buffer.compare(encodeText(a), encodeText(b)));
  return { include: list(include), exclude: list(exclude) };
}

/** A pattern as a user typed it, in the form that a spec holds. It is a path from the root unless it has a prefix. */
export function normalizeNarrowPattern(typed: string): string {
  const pattern = hasPatternKind(typed) || OTHER_KINDS.test(typed) ? typed : `path:${typed}`;
  const normal = pattern.replace(/\/+$/, '');
  const path = narrowPatternPath(normal);
  if (path.split('/').some((name) => name === '.' || name === '..'))
    throw new ShoalError('input', '"." and ".." are not allowed in narrowspec paths', {
      hint: "name the path from the repository's root, which is itself 'path:'",
    });
  if (path !== '' && path.split('/').includes(''))
    throw new ShoalError('input', 'empty path components are not allowed in narrowspec paths', {
      hint: "name the path from the repository's root, without a leading or a doubled slash",
    });
  // The file could not hold such a pattern, since its lines are trimmed.
  if (path.replace(OUTER_BLANKS, '') !== path)
    throw new ShoalError('input', 'leading or trailing whitespace is not allowed in narrowspec paths');
  return validated(normal);
}

/** What follows the prefix. */
export function narrowPatternPath(pattern: string): string {
  return pattern.slice(pattern.indexOf(':') + 1);
}

/** Reads a narrowspec as hg stores it. An empty one includes nothing. */
export function parseNarrowSpec(bytes: Buffer, source: string): NarrowSpec {
  return parseLines(bytes, source, validated);
}

/** Reads a file that a user wrote, as for `--narrowspec`. Its patterns are normalized, but must have their prefixes. */
export function parseUserNarrowSpec(bytes: Buffer, source: string): NarrowSpec {
  const isRoot = (pattern: string) => narrowPatternPath(pattern) === '.';
  return parseLines(bytes, source, (line) => (isRoot(validated(line)) ? line : normalizeNarrowPattern(line)));
}

/** As hg writes it, which leaves out an include that is also an exclude. */
export function formatNarrowSpec(spec: NarrowSpec): Buffer {
  const { include, exclude } = narrowSpecOf(spec.include, spec.exclude);
  const excluded = new Set(exclude);
  const lines = ['[include]', ...include.filter((pattern) => !excluded.has(pattern)), '[exclude]', ...exclude];
  return encodeText(`${lines.join('\n')}\n`);
}

function parseLines(bytes: Buffer, source: string, readPattern: (line: string) => string): NarrowSpec {
  const [include, exclude]: [string[], string[]] = [[], []];
  let section: string[] | undefined;
  const read = (line: string) => {
    if (line === '' || line.startsWith('#')) return;
    if (line.includes('\0'))
      throw new ShoalError('input', 'narrow config holds a NUL byte', { hint: 'save it as UTF-8' });
    if (line.startsWith('%include '))
      throw new ShoalError('input', "including other spec files using '%include' is not supported in narrowspec");
    if (line === '[exclude]') section = exclude;
    else if (line === '[include]') {
      if (section === exclude && include.length + exclude.length > 0)
        throw new ShoalError('input', 'narrow config cannot have includes after excludes', {
          hint: 'move [include] above [exclude]',
        });
      section = include;
    } else if (section) section.push(readPattern(line));
    else
      throw new ShoalError('input', `narrow config entry outside of section: ${line}`, {
        hint: 'put [include] or [exclude] above it',
      });
  };
  const lines = decodeUserFile(bytes, source).split(/\r\n|\n|\r/);
  for (const [index, line] of lines.entries()) {
    try {
      read(line.replace(OUTER_BLANKS, ''));
    } catch (error) {
      throw withSource(error, `${source}:${index + 1}`);
    }
  }
  return narrowSpecOf(include, exclude);
}

function validated(pattern: string): string {
  if (/[\r\n]/.test(pattern)) throw new ShoalError('input', 'newlines are not allowed in narrowspec paths');
  if (pattern.includes('\0')) throw new ShoalError('input', 'a narrow pattern holds a NUL byte');
  if (PREFIXES.some((prefix) => pattern.startsWith(prefix))) return pattern;
  throw new ShoalError('input', `invalid prefix on narrow pattern: ${pattern}`, {
    hint: `narrow patterns must begin with one of the following: ${PREFIXES.join(', ')}`,
  });
}
