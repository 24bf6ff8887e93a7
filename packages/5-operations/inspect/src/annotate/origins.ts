/**
 * An origin says where a line first appeared. It is one number, made of a source's number and the line's index there,
 * so that a text inherits a block of them with one copy.
 */
import type { LineInterner } from '@shoal/delta';

const LINES_PER_SOURCE = 2 ** 31;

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
  return origin % LINES_PER_SOURCE;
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
