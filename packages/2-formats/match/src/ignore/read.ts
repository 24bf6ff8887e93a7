/**
 * An ignore file has one pattern on each line. `#` starts a comment unless it is written `\#`.
 *
 *     syntax: glob | rootglob | regexp | re      sets the kind of the lines that follow; at first it is regexp
 *     glob:*.o                                   gives one line a kind of its own
 *     include:FILE                               reads FILE, whose name starts at the root
 *     subinclude:FILE                            reads FILE, named from here, as if its folder were the root
 */
import fs from 'node:fs';
import { posix } from 'node:path';
import {
  decodeUserFile,
  describeError,
  encodeText,
  isSystemError,
  lineOfNul,
  MAX_INCLUDE_DEPTH,
  MAX_INCLUDES,
  type RepoPath,
  ShoalError,
  withLatin1Variant,
} from '@shoal/core';
import { resolveTypedPath } from '../location.ts';
import { normalizePattern, type Pattern, type PatternKind } from '../pattern.ts';

/** Plain data, so that another process can tell whether it has the same rules. */
export interface IgnorePattern extends Pattern {
  /** The folder that it applies to, and that its paths start from. */
  readonly folder: RepoPath;
}

const SYNTAXES: ReadonlyMap<string, PatternKind> = new Map([
  ['re', 'relre'],
  ['regexp', 'relre'],
  ['glob', 'relglob'],
  ['rootglob', 'rootglob'],
]);
const LINE_KINDS: ReadonlyMap<string, PatternKind> = new Map([...SYNTAXES, ['relre', 'relre'], ['relglob', 'relglob']]);
const BEFORE_COMMENT = /^(?:[^\\#]|\\.?)*/s;
const TRAILING_BLANKS = /[ \t\v\f]+$/;

/** `files` are absolute, or relative to `root`. A file that cannot be read is skipped with a warning. */
export function readIgnoreFiles(root: string, files: readonly string[], warn: (text: string) => void): IgnorePattern[] {
  let count = 0;
  const read = (name: string, base: string, including: readonly string[]): IgnorePattern[] => {
    const file = posix.resolve(base, name);
    if (including.includes(file)) throw new ShoalError('input', `${file}: ignore file includes itself`);
    if (including.length > MAX_INCLUDE_DEPTH || ++count > MAX_INCLUDES)
      throw new ShoalError(
        'input',
        `${file}: ignore files nest more than ${MAX_INCLUDE_DEPTH} deep, or are more than ${MAX_INCLUDES}`,
      );
    const folder = resolveTypedPath(base, { root, cwd: root });
    let syntax: PatternKind = 'relre';
    return readLines(file, name, warn).flatMap((line): IgnorePattern | IgnorePattern[] => {
      const [, prefix = '', rest = ''] = /^(\w+):(.*)$/s.exec(line) ?? [];
      if (prefix === 'include') return read(rest, base, [...including, file]);
      if (prefix === 'subinclude') {
        const nested = posix.resolve(posix.dirname(file), rest);
        return fs.existsSync(encodeText(nested)) ? read(nested, posix.dirname(nested), [...including, file]) : [];
      }
      if (prefix === 'syntax') {
        if (!SYNTAXES.has(rest.trim())) warn(`${file}: ignoring invalid syntax '${rest.trim()}'`);
        syntax = SYNTAXES.get(rest.trim()) ?? syntax;
        return [];
      }
      const ownKind = LINE_KINDS.get(prefix);
      // Whatever the syntax, hg takes a line such as `include/config` for a rooted glob.
      const kind = ownKind ?? (/^(sub)?include/.test(line) ? 'rootglob' : syntax);
      const text = normalizePattern(kind, ownKind ? rest : line, { root, cwd: root });
      return { kind, text, source: name, folder };
    });
  };
  return files.flatMap((file) => read(posix.resolve(root, file), root, []));
}

function readLines(file: string, name: string, warn: (text: string) => void): string[] {
  let text: string;
  try {
    text = decodeUserFile(fs.readFileSync(encodeText(file)), file);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    warn(`skipping unreadable pattern file '${name}': ${describeError(error)}`);
    return [];
  }
  if (text.includes('\0')) {
    throw new ShoalError('input', `${file}:${lineOfNul(text)}: ignore file holds a NUL byte`, {
      hint: 'save it as UTF-8',
    });
  }
  return text
    .split(/[\r\n]/)
    .map((line) => (BEFORE_COMMENT.exec(line)?.[0] ?? '').replaceAll('\\#', '#').replace(TRAILING_BLANKS, ''))
    .filter((line) => line !== '')
    .flatMap((line) => (/^(sub)?include:/.test(line) ? line : withLatin1Variant(line)));
}
