import { ShoalError } from '@shoal/core';
import { linesToCompare, matchingBlocks } from '@shoal/delta';

/** Lines count from 0, and `end` is not included. */
export interface LineRange {
  readonly start: number;
  readonly end: number;
}

/** A range of lines in one text, and the corresponding range in the other. */
interface RangePair {
  readonly here: LineRange;
  readonly there: LineRange;
  readonly isSame: boolean;
}

/** Where `range` of the text `here` lies in the text `there`, and whether the two differ within it. */
export function traceRange(here: Buffer, there: Buffer, range: LineRange): { range: LineRange; differs: boolean } {
  const pairs = rangePairsOf(here, there);
  const differs = pairs.some(({ here, isSame }) => !isSame && range.start < here.end && here.start < range.end);
  const around = pairs.find(({ here, isSame }) => isSame && here.start <= range.start && range.end <= here.end);
  const first = around ?? pairs.find(({ here }) => here.start <= range.start && range.start < here.end);
  const last = around ?? pairs.find(({ here }) => here.start < range.end && range.end <= here.end);
  if (!first || !last) throw new ShoalError('input', 'line range exceeds file size');
  const start = first.there.start + (first.isSame ? range.start - first.here.start : 0);
  const end = last.there.end - (last.isSame ? last.here.end - range.end : 0);
  return { range: { start, end }, differs };
}

function rangePairsOf(here: Buffer, there: Buffer): RangePair[] {
  const pairs: RangePair[] = [];
  let [hereAt, thereAt] = [0, 0];
  const extend = (hereEnd: number, thereEnd: number, isSame: boolean) => {
    pairs.push({ here: { start: hereAt, end: hereEnd }, there: { start: thereAt, end: thereEnd }, isSame });
    [hereAt, thereAt] = [hereEnd, thereEnd];
  };
  for (const { a, b, length } of matchingBlocks(...linesToCompare(there, here, 'the file whose lines are followed'))) {
    if (b > hereAt || a > thereAt) extend(b, a, false);
    extend(b + length, a + length, true);
  }
  return pairs;
}
