/** `length` lines that are equal in two texts, from line `a` of the first and line `b` of the second. */
export interface Block {
  readonly a: number;
  readonly b: number;
  readonly length: number;
}

interface Region {
  readonly aStart: number;
  readonly aEnd: number;
  readonly bStart: number;
  readonly bEnd: number;
}

/** A line that is more common than this in a region cannot start a match. That keeps the search from going quadratic. */
const MOST_OCCURRENCES = 64;

/** Each line keeps its `\n`. The last may have none. */
export function splitLines(text: string): string[] {
  const lines: string[] = [];
  for (let start = 0; start < text.length; ) {
    const end = text.indexOf('\n', start) + 1 || text.length;
    lines.push(text.slice(start, end));
    start = end;
  }
  return lines;
}

/**
 * The stretches that `a` and `b` have in common, in order: the longest one, and then the same on either side of it.
 * An empty block at the end of both texts closes the list, so that every difference comes before some block.
 */
export function matchingBlocks(a: readonly string[], b: readonly string[]): Block[] {
  const matcher = new Matcher(a, b);
  const blocks: Block[] = [];
  const regions: Region[] = [{ aStart: 0, aEnd: a.length, bStart: 0, bEnd: b.length }];
  for (let region = regions.pop(); region; region = regions.pop()) {
    const block = matcher.longestBlock(region);
    if (!block) continue;
    blocks.push(block);
    regions.push(
      { ...region, aEnd: block.a, bEnd: block.b },
      { ...region, aStart: block.a + block.length, bStart: block.b + block.length },
    );
  }
  return [...blocks.sort((x, y) => x.a - y.a), { a: a.length, b: b.length, length: 0 }];
}

const NOWHERE: readonly number[] = [];

/** Stands for each line by the sorted list of its places in `b`, so equal lines compare by identity. */
class Matcher {
  private readonly a: (readonly number[])[];
  private readonly b: (readonly number[])[];

  constructor(a: readonly string[], b: readonly string[]) {
    const placesOf = new Map<string, number[]>();
    this.b = b.map((line, place) => {
      let places = placesOf.get(line);
      if (places) places.push(place);
      else {
        places = [place];
        placesOf.set(line, places);
      }
      return places;
    });
    this.a = a.map((line) => placesOf.get(line) ?? NOWHERE);
  }

  longestBlock(region: Region): Block | undefined {
    const { aStart, aEnd, bStart, bEnd } = region;
    if (aStart === aEnd || bStart === bEnd) return undefined;
    let best: Block | undefined;
    for (let line = aStart; line < aEnd; ) {
      const places = this.a[line] ?? NOWHERE;
      const first = countBelow(places, bStart);
      const last = countBelow(places, bEnd);
      let next = line + 1;
      for (const place of last - first > MOST_OCCURRENCES ? NOWHERE : places.slice(first, last)) {
        const block = this.blockThrough(line, place, region);
        if (!best || isBetter(block, best, region)) best = block;
        // A longer block must reach past this one, and is found from there.
        next = Math.max(next, block.a + block.length);
      }
      line = next;
    }
    if (best) return best;
    if (this.a[aStart] === this.b[bStart]) return this.blockThrough(aStart, bStart, region);
    return this.a[aEnd - 1] === this.b[bEnd - 1] ? this.blockThrough(aEnd - 1, bEnd - 1, region) : undefined;
  }

  private blockThrough(a: number, b: number, { aStart, aEnd, bStart, bEnd }: Region): Block {
    let before = 0;
    while (a - before > aStart && b - before > bStart && this.a[a - before - 1] === this.b[b - before - 1]) before++;
    let after = 1;
    while (a + after < aEnd && b + after < bEnd && this.a[a + after] === this.b[b + after]) after++;
    return { a: a - before, b: b - before, length: before + after };
  }
}

/** Among equally long blocks the one nearest the middle wins, which keeps the two sides balanced. */
function isBetter(block: Block, best: Block, region: Region): boolean {
  if (block.length !== best.length) return block.length > best.length;
  return offCentre(block, region) < offCentre(best, region);
}

function offCentre({ a, b, length }: Block, { aStart, aEnd, bStart, bEnd }: Region): number {
  return Math.abs(2 * a + length - aStart - aEnd) + Math.abs(2 * b + length - bStart - bEnd);
}

function countBelow(sorted: readonly number[], limit: number): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] ?? limit) < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
