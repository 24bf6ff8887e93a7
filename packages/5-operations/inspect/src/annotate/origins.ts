/**
 * An origin says where a line first appeared. It is one number, made of a source's number and the line's index there,
 * so that a text inherits a block of them with one copy.
 */
import type { LineInterner } from '@shoal/delta';

const LINES_PER_SOURCE = 2 ** 31;
const GUESSED = 0.5;

export type Origins = Float64Array;

export interface Annotation {
  /** From a `LineInterner`. */
  readonly lines: Int32Array;
  readonly origins: Origins;
}

export function sourceOf(origin: number): number {
  return Math.floor(origin / LINES_PER_SOURCE);
}

export function lineIndexOf(origin: number): number {
  return Math.floor(origin % LINES_PER_SOURCE);
}

/** Whether the origin is a guess, made because the revision that changed the line was skipped. */
export function isGuessed(origin: number): boolean {
  return origin % 1 === GUESSED;
}

/** The origins of `count` lines that are all new in `source`. */
function ownOrigins(source: number, count: number): Origins {
  const origins = new Float64Array(count);
  for (let line = 0; line < count; line++) origins[line] = source * LINES_PER_SOURCE + line;
  return origins;
}

/** A text inherits the origins of the lines that it shares with a parent. Where both have one, the second wins. */
export function annotateLines(
  interner: LineInterner,
  lines: Int32Array,
  source: number,
  parents: readonly Annotation[],
): Annotation {
  const origins = ownOrigins(source, lines.length);
  for (const parent of parents) {
    for (const { a, b, length } of interner.matchingBlocks(parent.lines, lines))
      origins.set(parent.origins.subarray(a, a + length), b);
  }
  return { lines, origins };
}

/**
 * Gives each line that is new in `source` to the line that stood in its place in a parent. Where a change added more lines
 * than it removed, the others go to the last one that it removed, or to the one before it. Such changes are matched last.
 */
export function skipSource(
  interner: LineInterner,
  { lines, origins }: Annotation,
  source: number,
  parents: readonly Annotation[],
): void {
  // The second parent has the first claim.
  const changes = parents.toReversed().flatMap((parent) => {
    const blocks = [
      ...interner.matchingBlocks(parent.lines, lines),
      { a: parent.lines.length, b: lines.length, length: 0 },
    ];
    return blocks.map(({ a: oldEnd, b: end }, index) => {
      const { a = 0, b = 0, length = 0 } = blocks[index - 1] ?? {};
      return { parent, oldStart: a + length, oldEnd, start: b + length, end, grows: end - b > oldEnd - a };
    });
  });
  for (const { parent, oldStart, oldEnd, start, end } of changes.sort((a, b) => Number(a.grows) - Number(b.grows))) {
    for (let line = start; line < end; line++) {
      const origin = parent.origins.at(Math.min(oldStart + line - start, oldEnd - 1));
      if (origin !== undefined && sourceOf(origins[line] ?? 0) === source) origins[line] = Math.floor(origin) + GUESSED;
    }
  }
}
