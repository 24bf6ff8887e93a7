import { ignoringError } from '@shoal/core';
import { commonPrefixSize, commonSuffixSize } from './common-affix.ts';
import { encodeDelta, type Hunk } from './hunks.ts';
import { linesToCompare, matchingBlocks } from './lines.ts';

const NEWLINE = 0x0a;

/** A delta that turns `base` into `text`. It replaces whole lines only: hg reads a manifest's delta as lines. */
export function makeDelta(base: Buffer, text: Buffer): Buffer {
  if (base.equals(text)) return Buffer.alloc(0);
  if (base.length === 0) return encodeDelta([{ start: 0, end: 0, data: text }]);
  const head = base.subarray(0, commonPrefixSize(base, text)).lastIndexOf(NEWLINE) + 1;
  const tail = sharedLastLines(base.subarray(head), text.subarray(head));
  return encodeDelta(lineHunks(base.subarray(head, base.length - tail), text.subarray(head, text.length - tail), head));
}

/** The size of the whole lines that end both texts. */
function sharedLastLines(a: Buffer, b: Buffer): number {
  const size = commonSuffixSize(a, b);
  const startsLine = (text: Buffer) => size === text.length || text[text.length - size - 1] === NEWLINE;
  if (startsLine(a) && startsLine(b)) return size;
  const newline = a.indexOf(NEWLINE, a.length - size);
  return newline < 0 ? 0 : a.length - newline - 1;
}

/** `origin` is where `base` starts in the text that the hunks apply to. */
function lineHunks(base: Buffer, text: Buffer, origin: number): Hunk[] {
  const lines = ignoringError('unsupported', () => linesToCompare(base, text, 'a text'));
  if (!lines) return [{ start: origin, end: origin + base.length, data: text }];
  const [baseLines, textLines] = lines;
  const inBase = lineOffsets(baseLines);
  const inText = lineOffsets(textLines);
  const hunks: Hunk[] = [];
  let [a, b] = [0, 0];
  for (const block of matchingBlocks(baseLines, textLines)) {
    if (block.a > a || block.b > b) {
      const data = text.subarray(inText(b), inText(block.b));
      hunks.push({ start: origin + inBase(a), end: origin + inBase(block.a), data });
    }
    [a, b] = [block.a + block.length, block.b + block.length];
  }
  return hunks;
}

/** Gives the offset of a line by its number. The numbers asked for must not decrease. */
function lineOffsets(lines: readonly string[]): (line: number) => number {
  let [reached, offset] = [0, 0];
  return (line) => {
    for (; reached < line; reached++) offset += lines[reached]?.length ?? 0;
    return offset;
  };
}
