import { type Block, type Lines, matchingBlocks } from './lines.ts';
import type { Region } from './longest-block.ts';

/** Which differences in white space do not count. */
export interface WhitespaceOptions {
  readonly ignoreAllSpace?: boolean;
  readonly ignoreSpaceChange?: boolean;
  readonly ignoreSpaceAtEol?: boolean;
  readonly ignoreBlankLines?: boolean;
}

export interface ComparedRange extends Region {
  /** `blank` is a change that is ignored, because it only adds or removes blank lines. */
  readonly kind: 'same' | 'changed' | 'blank';
}

/** hg's rule: a file is binary if it holds a NUL anywhere. */
export function isBinary(contents: Buffer): boolean {
  return contents.includes(0);
}

/** Splits two texts, given as lines, into alternating ranges of equal and of differing lines, in order. */
export function compareLines(
  a: readonly string[],
  b: readonly string[],
  whitespace: WhitespaceOptions = {},
): ComparedRange[] {
  return rangesOfBlocks(a, b, matchingBlocks(normalise(a, whitespace), normalise(b, whitespace)), whitespace);
}

/** As `compareLines`, once the matching blocks are known. */
export function rangesOfBlocks(
  a: Lines,
  b: Lines,
  blocks: readonly Block[],
  whitespace: WhitespaceOptions,
): ComparedRange[] {
  const ranges: ComparedRange[] = [];
  let [aStart, bStart] = [0, 0];
  for (const block of blocks) {
    if (block.a > aStart || block.b > bStart) {
      const isBlank =
        whitespace.ignoreBlankLines &&
        withoutBlankLines(a.slice(aStart, block.a), whitespace) ===
          withoutBlankLines(b.slice(bStart, block.b), whitespace);
      ranges.push({ kind: isBlank ? 'blank' : 'changed', aStart, aEnd: block.a, bStart, bEnd: block.b });
    }
    [aStart, bStart] = [block.a + block.length, block.b + block.length];
    if (block.length > 0) ranges.push({ kind: 'same', aStart: block.a, aEnd: aStart, bStart: block.b, bEnd: bStart });
  }
  return ranges;
}

function normalise(lines: readonly string[], whitespace: WhitespaceOptions): readonly string[] {
  if (!whitespace.ignoreAllSpace && !whitespace.ignoreSpaceChange && !whitespace.ignoreSpaceAtEol) return lines;
  return lines.map((line) => normaliseLine(line, whitespace)).filter((line) => line !== '');
}

/** A last line that has nothing but ignored space, and no newline, becomes empty and ceases to be a line. */
export function normaliseLine(line: string, whitespace: WhitespaceOptions): string {
  return trimEol(squeeze(line, whitespace), whitespace);
}

function squeeze(text: string, { ignoreAllSpace, ignoreSpaceChange }: WhitespaceOptions): string {
  if (ignoreAllSpace) return text.replace(/[ \t\r]+/g, '');
  return ignoreSpaceChange ? text.replace(/[ \t\r]+/g, ' ').replaceAll(' \n', '\n') : text;
}

function trimEol(text: string, { ignoreSpaceAtEol }: WhitespaceOptions): string {
  return ignoreSpaceAtEol ? text.replace(/(?<![ \t\r\f])[ \t\r\f]+\n/g, '\n') : text;
}

function withoutBlankLines(lines: readonly string[], whitespace: WhitespaceOptions): string {
  const filled = squeeze(lines.join(''), whitespace).split('\n').filter(Boolean);
  return trimEol(filled.join('\n'), whitespace);
}
