import { findBlocksRecursively } from './lines.ts';
import type { Block, Region } from './longest-block.ts';

/** If `b` has at least this many lines, a line that makes up over 1% of it can extend a block but cannot start one. */
const MANY_LINES = 200;
const COMMON_ONCE_IN = 100;

/** Like `matchingBlocks`, but of equally long blocks the earliest wins. hg's grep compares its matches this way. */
export function earliestBlocks(a: readonly string[], b: readonly string[]): Block[] {
  const placesOf = new Map<string, number[]>();
  for (const [place, line] of b.entries()) if (!placesOf.get(line)?.push(place)) placesOf.set(line, [place]);
  const mostPlaces = b.length < MANY_LINES ? Infinity : b.length / COMMON_ONCE_IN + 1;
  for (const [line, places] of placesOf) if (places.length > mostPlaces) placesOf.delete(line);

  const longestIn = ({ aStart, aEnd, bStart, bEnd }: Region): Block => {
    const equalFrom = (x: number, y: number, counts: (line: string) => boolean): number => {
      let count = 0;
      while (x + count < aEnd && y + count < bEnd && a[x + count] === b[y + count] && counts(a[x + count] ?? ''))
        count++;
      return count;
    };
    let best = { a: aStart, b: bStart, length: 0 };
    for (let line = aStart; line + best.length < aEnd; line++) {
      for (const place of placesOf.get(a[line] ?? '') ?? []) {
        const length = place < bStart ? 0 : equalFrom(line, place, (text) => placesOf.has(text));
        if (length > best.length) best = { a: line, b: place, length };
      }
    }
    let [x, y] = [best.a, best.b];
    while (x > aStart && y > bStart && a[x - 1] === b[y - 1]) [x, y] = [x - 1, y - 1];
    return { a: x, b: y, length: equalFrom(x, y, () => true) };
  };
  return [...findBlocksRecursively(a.length, b.length, longestIn), { a: a.length, b: b.length, length: 0 }];
}
