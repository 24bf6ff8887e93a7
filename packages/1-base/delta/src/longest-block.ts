/** `length` lines that are equal in two texts, from line `a` of the first and line `b` of the second. */
export interface Block {
  readonly a: number;
  readonly b: number;
  readonly length: number;
}

export interface Region {
  readonly aStart: number;
  readonly aEnd: number;
  readonly bStart: number;
  readonly bEnd: number;
}

/** In a longer region, only this many lines at the end of `a` are searched. */
const SEARCHED_LINES = 30_000;
/**
 * A line is common if its count in `b` times the length of `b` exceeds this. From `LONG_TEXT` lines on, it is common if
 * it occurs more often than once in `COMMON_ONCE_IN` lines.
 */
const COMMON_PRODUCT = 1_000_000;
const LONG_TEXT = 31_000;
const COMMON_ONCE_IN = 1000;

/** In place of a line of `a` that `b` lacks. */
export const NOWHERE = -1;

/** Two texts, with each line replaced by the position of its first occurrence in `b`. */
export interface NumberedTexts {
  readonly a: Int32Array;
  readonly b: Int32Array;
}

/**
 * Finds the block that hg would choose. Common lines are never searched for, and add nothing to a block's score when
 * they end it.
 */
export class BlockFinder {
  private readonly a: Int32Array;
  private readonly b: Int32Array;
  /** The positions in `b` of the line numbered n ascend in `places`, from `starts[n]` up to `starts[n + 1]`. */
  private readonly places: Int32Array;
  private readonly starts: Int32Array;
  private readonly mostPlaces: number;

  constructor({ a, b }: NumberedTexts) {
    const [places, starts] = [new Int32Array(b.length), new Int32Array(b.length + 1)];
    for (let place = 0; place < b.length; place++) {
      const line = b[place] ?? 0;
      starts[line] = (starts[line] ?? 0) + 1;
    }
    for (let line = 1; line <= b.length; line++) starts[line] = (starts[line] ?? 0) + (starts[line - 1] ?? 0);
    for (let place = b.length - 1; place >= 0; place--) {
      const line = b[place] ?? 0;
      const slot = (starts[line] ?? 0) - 1;
      starts[line] = slot;
      places[slot] = place;
    }
    [this.a, this.b, this.places, this.starts] = [a, b, places, starts];
    this.mostPlaces = b.length >= LONG_TEXT ? b.length / COMMON_ONCE_IN : COMMON_PRODUCT / (b.length + 1);
  }

  /** If the search finds no block, returns the lines that both sides start with, which may be none. */
  longestIn(region: Region): Block {
    const searched = { ...region, aStart: Math.max(region.aStart, region.aEnd - SEARCHED_LINES) };
    const best = this.bestScored(searched);
    const { a, b } = best.length > 0 ? mostCentral(best, searched) : { a: region.aStart, b: region.bStart };
    return { a, b, length: this.equalFrom(a, b, region) };
  }

  /** All blocks with the top score. Each is trimmed of the common lines at its end, so its length is that score. */
  private bestScored(region: Region): Block[] {
    let best: Block[] = [];
    let score = 1;
    // Any unseen block that ties the best score spans `score` lines, so it is enough to try every `score`th line.
    for (let line = region.aStart; line < region.aEnd; line += this.isCommon(line) ? 1 : score) {
      const number = this.a[line] ?? NOWHERE;
      if (number === NOWHERE || this.isCommon(line)) continue;
      const [first, end] = [this.starts[number] ?? 0, this.starts[number + 1] ?? 0];
      for (let index = firstAtLeast(this.places, first, end, region.bStart); index < end; index++) {
        const place = this.places[index] ?? region.bEnd;
        if (place >= region.bEnd) break;
        const before = this.equalBefore(line, place, region);
        let after = this.equalFrom(line, place, region);
        while (this.isCommon(line + after - 1)) after--;
        if (before + after < score) continue;
        if (before + after > score) best = [];
        score = before + after;
        best.push({ a: line - before, b: place - before, length: score });
      }
    }
    return best;
  }

  private isCommon(line: number): boolean {
    const number = this.a[line] ?? NOWHERE;
    return number !== NOWHERE && (this.starts[number + 1] ?? 0) - (this.starts[number] ?? 0) > this.mostPlaces;
  }

  private equalFrom(a: number, b: number, { aEnd, bEnd }: Region): number {
    const limit = Math.min(aEnd - a, bEnd - b);
    let count = 0;
    while (count < limit && this.a[a + count] === this.b[b + count]) count++;
    return count;
  }

  private equalBefore(a: number, b: number, { aStart, bStart }: Region): number {
    // hg never extends a block backwards over a common line that is the first line of the text.
    const limit = Math.min(a - Math.max(aStart, this.isCommon(0) ? 1 : 0), b - bStart);
    let count = 0;
    while (count < limit && this.a[a - count - 1] === this.b[b - count - 1]) count++;
    return count;
  }
}

/** Of equally long blocks, the last that ends in the first half, or else the first: by `a`, and then by `b`. */
function mostCentral(blocks: readonly Block[], { aStart, aEnd, bStart, bEnd }: Region): Pick<Block, 'a' | 'b'> {
  const choose = (side: 'a' | 'b', among: readonly Block[], isEarly: (block: Block) => boolean): number => {
    const first = among.reduce((lowest, block) => Math.min(lowest, block[side]), Infinity);
    return among.reduce((last, block) => (isEarly(block) ? Math.max(last, block[side]) : last), first);
  };
  const endsEarly = (start: number, length: number, from: number, to: number) => 2 * (start + length - 1) < from + to;
  // A single line at the very start of one side is paired with the earliest choice on the other.
  const a = choose('a', blocks, ({ a, b, length }) => b + length > bStart + 1 && endsEarly(a, length, aStart, aEnd));
  const rivals = blocks.filter((block) => block.a === a);
  const b = choose('b', rivals, ({ b, length }) => a + length > aStart + 1 && endsEarly(b, length, bStart, bEnd));
  return { a, b };
}

/** The first index in `start..end` whose value is `limit` or more, or else `end`. */
export function firstAtLeast(sorted: ArrayLike<number>, start: number, end: number, limit: number): number {
  let low = start;
  for (let high = end; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] ?? limit) < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
