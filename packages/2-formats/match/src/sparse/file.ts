/**
 * `.hg/sparse` and profiles have one entry on each line. A line that starts with `#` is a comment.
 *
 *     %include PROFILE      takes in the rules of a tracked file, named from the root
 *     [include]             the patterns that follow are checked out; with none, everything is
 *     [exclude]             the patterns that follow are not, whatever includes them; it comes last
 */
import { decodeUserFile, encodeText, ShoalError, withLatin1Variant } from '@shoal/core';

/** A pattern or a profile's name, and where it is written. */
export interface SparseEntry {
  readonly text: string;
  readonly source: string;
  /** 0 for one that is not in a file. */
  readonly line: number;
}

export interface SparseRules {
  readonly include: readonly SparseEntry[];
  readonly exclude: readonly SparseEntry[];
  readonly profiles: readonly SparseEntry[];
}

export const NO_RULES: SparseRules = { include: [], exclude: [], profiles: [] };

const OUTER_BLANKS = /^[ \t\v\f]+|[ \t\v\f]+$/g;

/** An absolute path only gets a warning, because hg skips it too. */
export function parseSparse(bytes: Buffer, source: string, warn: (text: string) => void): SparseRules {
  const [include, exclude, profiles]: [SparseEntry[], SparseEntry[], SparseEntry[]] = [[], [], []];
  let section: SparseEntry[] | undefined;
  for (const [index, raw] of decodeUserFile(bytes, source)
    .split(/\r\n|\n|\r/)
    .entries()) {
    const entry = { text: raw.replace(OUTER_BLANKS, ''), source, line: index + 1 };
    const { text } = entry;
    const refuse = (problem: string, hint: string) =>
      new ShoalError('input', `${sparseEntrySource(entry)}: ${problem}`, { hint });
    if (text.includes('\0')) throw refuse('sparse config holds a NUL byte', 'save it as UTF-8');
    if (text === '' || text.startsWith('#')) continue;
    const profile = /^%include [ \t]*(.*)$/s.exec(text)?.[1];
    if ((profile ?? text).startsWith('/')) {
      warn(
        `warning: ${sparseEntrySource(entry)}: sparse profile cannot use paths starting with /, ignoring ${profile ?? text}`,
      );
    } else if (profile !== undefined) profiles.push({ ...entry, text: profile });
    else if (text === '[exclude]') section = exclude;
    else if (text === '[include]') {
      if (section === exclude && include.length + exclude.length > 0)
        throw refuse('sparse config cannot have includes after excludes', 'move [include] above [exclude]');
      section = include;
    } else if (section) section.push(...withLatin1Variant(text).map((spelling) => ({ ...entry, text: spelling })));
    else throw refuse(`sparse config entry outside of section: ${text}`, 'put [include] or [exclude] above it');
  }
  return { include, exclude, profiles };
}

/** Sorted and without repeats, as hg writes it. */
export function formatSparse({ include, exclude, profiles }: SparseRules): Buffer {
  const lines = (entries: readonly SparseEntry[], prefix = '') =>
    [...new Set(entries.map(({ text }) => text))].map((text) => encodeText(`${prefix}${text}\n`)).sort(Buffer.compare);
  const section = (name: string, entries: readonly SparseEntry[]) =>
    entries.length > 0 ? [Buffer.from(`[${name}]\n`), ...lines(entries)] : [];
  return Buffer.concat([
    ...lines(profiles, '%include '),
    ...section('include', include),
    ...section('exclude', exclude),
  ]);
}

/** Whether a pattern or a name would read back from a file as itself. */
export function fitsOnLine(text: string): boolean {
  return !/^$|[\0\r\n]|^[#/]|^%include |^\[(?:in|ex)clude\]$/.test(text) && text.replace(OUTER_BLANKS, '') === text;
}

export function sparseEntrySource({ source, line }: SparseEntry): string {
  return line > 0 ? `${source}:${line}` : source;
}
