import { isShoalError, pathFromLatin1, pathFromText, pathToText } from '@shoal/core';
import { CONTROL_ESCAPES, compilePythonRegexp } from '@shoal/match';
import { parseError } from './error.ts';

/** `re:REGEXP`, `literal:TEXT`, or bare text. */
export interface StringPattern {
  /** The one string that matches, unless the pattern is a regexp. */
  readonly literal: string | undefined;
  readonly matches: (text: string) => boolean;
}

const ESCAPE = /\\(?:x([\da-fA-F]{2})|([0-7]{1,3})|(.))/gs;
const ESCAPED: Readonly<Record<string, string>> = {
  '\n': '',
  '\\': '\\',
  "'": "'",
  '"': '"',
  ...CONTROL_ESCAPES,
};
const BYTE_MASK = 0xff;

export function parseStringPattern(pattern: string): StringPattern {
  if (!pattern.startsWith('re:')) {
    const literal = pattern.replace(/^literal:/, '');
    return { literal, matches: (text) => text === literal };
  }
  const regexp = compileRegexp(pattern.slice('re:'.length));
  return { literal: undefined, matches: (text) => regexp.test(pathFromText(text)) };
}

/** Like `parseStringPattern`, but it finds the pattern anywhere in the text, in any case. */
export function parseSubstringPattern(pattern: string): (text: string) => boolean {
  if (pattern.startsWith('re:')) {
    const regexp = compileRegexp(pattern.slice('re:'.length), { flags: 'i' });
    return (text) => regexp.test(pathFromText(text));
  }
  const literal = pattern.replace(/^literal:/, '').toLowerCase();
  return (text) => text.toLowerCase().includes(literal);
}

/** A Python regexp, for subjects with one char for each byte. */
export function compileRegexp(source: string, { flags = '', problem = 'invalid regular expression' } = {}): RegExp {
  const flagged = flags ? source.replace(/^(?:\(\?([a-z]+)\))?/, `(?${flags}$1)`) : source;
  try {
    return compilePythonRegexp(pathFromText(flagged), 'anywhere');
  } catch (error) {
    throw isShoalError(error) && !error.hgFeature ? parseError(`${problem}: ${error.message}`) : error;
  }
}

/** Reads the escapes between a string's quotes. They stand for bytes, and an unknown one stays as written. */
export function unescapeString(quoted: string): string {
  const bytes = pathFromText(quoted).replace(ESCAPE, (written, hex?: string, octal?: string, other: string = '') => {
    if (hex !== undefined) return String.fromCharCode(Number.parseInt(hex, 16));
    if (octal !== undefined) return String.fromCharCode(Number.parseInt(octal, 8) & BYTE_MASK);
    if (other === 'x') throw parseError('invalid \\x escape');
    return ESCAPED[other] ?? written;
  });
  return pathToText(pathFromLatin1(bytes));
}

/** `text` as a string in a revset. */
export function quoteString(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}
