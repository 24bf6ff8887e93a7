import { fileAsStrings, requireRoomForLines } from '@shoal/core';
import { type Block, BlockFinder, NOWHERE, type NumberedTexts, type Region } from './longest-block.ts';

export type { Block };

/** The lines of a text, which may be made only when they are asked for. */
export interface Lines {
  readonly length: number;
  slice(start: number, end: number): string[];
}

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

/** The lines of a file of any size, with one char for each byte. `requireRoomForLines` says whether they fit. */
export function linesOfFile(contents: Buffer, name: string): string[] {
  return [...fileAsStrings(contents, name)]
    .map(splitLines)
    .reduce((all, lines) => (all.length > 0 ? all.concat(lines) : lines), []);
}

/** The lines of two versions of a file, which are about to be compared. */
export function linesToCompare(a: Buffer, b: Buffer, name: string): [string[], string[]] {
  requireRoomForLines([a, b], name);
  return [linesOfFile(a, name), linesOfFile(b, name)];
}

/**
 * The runs of lines that `a` and `b` have in common, in order: the longest one, and then the same on either side of it.
 * An empty block at the end of both texts closes the list, so that every difference comes before some block.
 *
 * These are exactly hg's blocks, on which diffs, annotations and conflicts depend. As in hg, other blocks may be empty.
 */
export function matchingBlocks(a: readonly string[], b: readonly string[]): Block[] {
  const firstPlaces = new Map<string, number>();
  const numbered = { a: new Int32Array(a.length), b: new Int32Array(b.length) };
  b.forEach((line, place) => {
    const first = firstPlaces.get(line);
    if (first === undefined) firstPlaces.set(line, place);
    numbered.b[place] = first ?? place;
  });
  a.forEach((line, place) => {
    numbered.a[place] = firstPlaces.get(line) ?? NOWHERE;
  });
  return matchingNumberedBlocks(numbered);
}

export function matchingNumberedBlocks({ a, b }: NumberedTexts): Block[] {
  const finder = new BlockFinder({ a, b });
  const blocks = findBlocksRecursively(a.length, b.length, (region) => finder.longestIn(region));
  return [...slideGapsDown(blocks, a, b), { a: a.length, b: b.length, length: 0 }];
}

/** Picks a block in the whole region, and then recursively on either side of it, for as long as `choose` finds one. */
export function findBlocksRecursively(aEnd: number, bEnd: number, choose: (region: Region) => Block): Block[] {
  const blocks: Block[] = [];
  const regions: Region[] = [{ aStart: 0, aEnd, bStart: 0, bEnd }];
  for (let region = regions.pop(); region; region = regions.pop()) {
    const block = choose(region);
    if (block.length === 0) continue;
    blocks.push(block);
    regions.push(
      { ...region, aEnd: block.a, bEnd: block.b },
      { ...region, aStart: block.a + block.length, bStart: block.b + block.length },
    );
  }
  return blocks.sort((x, y) => x.a - y.a);
}

/**
 * A pure insertion or deletion can often sit at several positions. This moves it to the last one, which lengthens the
 * block before it and shortens the block after it.
 */
function* slideGapsDown(blocks: readonly Block[], a: Int32Array, b: Int32Array): Generator<Block> {
  let given = 0;
  for (const [index, block] of blocks.entries()) {
    const [aEnd, bEnd] = [block.a + block.length, block.b + block.length];
    const next = blocks[index + 1];
    const available = next && (next.a === aEnd || next.b === bEnd) ? next.length : 0;
    let taken = 0;
    while (taken < available && a[aEnd + taken] === b[bEnd + taken]) taken++;
    yield { a: block.a + given, b: block.b + given, length: block.length - given + taken };
    given = taken;
  }
}

/** The size of the lines that two texts share. */
export function commonBytes(a: readonly string[], b: readonly string[]): number {
  return matchingBlocks(a, b)
    .flatMap((block) => a.slice(block.a, block.a + block.length))
    .reduce((size, line) => size + line.length, 0);
}
