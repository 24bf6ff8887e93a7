/**
 * A hunk here is one run of changed lines, so a hunk of a unified diff may make several, which share their context.
 * Lines have one char for each byte, and keep their newline if they have one.
 */
import { ShoalError } from '@shoal/core';

/** Which version of a file a hunk is applied to. Applied to the `new` one, it is undone. */
export type Base = 'old' | 'new';

export interface Hunk {
  /** The changed lines, each after its `-` or `+`. */
  readonly lines: readonly string[];
  /** The unchanged lines on either side, each after a space. */
  readonly above: readonly string[];
  readonly below: readonly string[];
  /** Where the changed lines start in each version, counting from 0. */
  readonly start: Readonly<Record<Base, number>>;
  /** The line numbers that its `@@` line shows. */
  readonly shownStart: Readonly<Record<Base, number>>;
  /** What follows the `@@` line's ranges: a space and a function's name, or nothing. */
  readonly title: string;
  /** Whether the user wrote it, so that only one version has its lines. */
  readonly isEdited?: true;
  /** The indexes of the lines that the user left out. */
  readonly leftOut?: ReadonlySet<number>;
}

const RANGES = /^@@ -(\d+),(\d+) \+(\d+),(\d+) @@[ \t]*([^\n]*)/;
const NO_NEWLINE = '\\ No newline at end of file\n';
/** The sign of the lines that only this version has. */
const SIGNS = { old: '-', new: '+' } as const;

/** Reads the body of one file's diff. It trusts no counts and skips other text, since a user may have edited it. */
export function splitHunks(body: readonly string[]): Hunk[] {
  const sections: { readonly ranges: RegExpExecArray; readonly lines: string[] }[] = [];
  for (const line of body) {
    const [ranges, lines] = [RANGES.exec(line), sections.at(-1)?.lines];
    if (ranges) sections.push({ ranges, lines: [] });
    else if (/^[-+ ]/.test(line)) lines?.push(line);
    else if (line.startsWith('\\') && lines?.length) lines.push(lines.splice(-1).join('').replace(/\n$/, ''));
  }
  return sections.flatMap(({ ranges, lines }) => splitSection(ranges, lines));
}

function splitSection(
  [, oldLine, oldCount, newLine, newCount, title]: RegExpExecArray,
  all: readonly string[],
): Hunk[] {
  const runs: string[][] = [[]];
  for (const line of all) {
    // The runs alternate, and those at even places are context.
    if (line.startsWith(' ') === (runs.length % 2 === 0)) runs.push([]);
    runs.at(-1)?.push(line);
  }
  const hunks: Hunk[] = [];
  let shownStart = { old: Number(oldLine), new: Number(newLine) };
  // An empty range names the line before it.
  const firstLine = { old: Number(oldCount) === 0 ? 0 : 1, new: Number(newCount) === 0 ? 0 : 1 };
  for (let place = 1; place < runs.length; place += 2) {
    const [above = [], lines = [], below = []] = runs.slice(place - 1, place + 2);
    const start = inBoth((base) => Math.max(shownStart[base] - firstLine[base], 0) + above.length);
    const hunk = { lines, above, below, start, shownStart, title: title ? ` ${title}` : '' };
    hunks.push(hunk);
    shownStart = inBoth((base) => hunk.shownStart[base] + above.length + countLines(hunk, base));
  }
  return hunks;
}

function inBoth(valueIn: (base: Base) => number): Record<Base, number> {
  return { old: valueIn('old'), new: valueIn('new') };
}

/** How many of the changed lines one version has. */
export function countLines({ lines }: Hunk, base: Base): number {
  return lines.filter((line) => line.startsWith(SIGNS[base]) || line.startsWith(' ')).length;
}

export function headingOf(hunk: Hunk): string {
  const range = (base: Base) =>
    `${hunk.shownStart[base]},${hunk.above.length + countLines(hunk, base) + hunk.below.length}`;
  return `@@ -${range('old')} +${range('new')} @@${hunk.title}\n`;
}

/** The hunk as the lines of a diff. */
export function formatHunk(hunk: Hunk): string[] {
  const lines = [...hunk.above, ...hunk.lines, ...hunk.below];
  return [headingOf(hunk), ...lines.flatMap((line) => (line.endsWith('\n') ? line : [`${line}\n`, NO_NEWLINE]))];
}

/** For display: a line that is left out becomes context if the version `base` has it, and otherwise goes. */
export function withoutLeftOut(hunk: Hunk, base: Base): Hunk {
  const lines = hunk.lines.flatMap((line, index) => {
    if (!hunk.leftOut?.has(index)) return line;
    return line.startsWith(SIGNS[base]) ? ` ${line.slice(1)}` : [];
  });
  return { ...hunk, lines };
}

/** Applies `hunks` to the lines of the version `base`. */
export function applyChosen(text: readonly string[], hunks: readonly Hunk[], base: Base): string[] {
  const pieces: (readonly string[])[] = [];
  let reached = 0;
  for (const hunk of hunks.toSorted((a, b) => a.start[base] - b.start[base])) {
    if (hunk.start[base] < reached) throw new ShoalError('state', 'patch failed to apply: two edited hunks overlap');
    const isLeftOut = (index: number) => hunk.leftOut?.has(index) ?? false;
    const kept = hunk.lines.filter((line, index) => line.startsWith(SIGNS[base]) === isLeftOut(index));
    pieces.push(
      text.slice(reached, hunk.start[base]),
      kept.map((line) => line.slice(1)),
    );
    reached = hunk.start[base] + countLines(hunk, base);
  }
  return endLines([...pieces, text.slice(reached)].flat());
}

/** A last line that had no newline needs one if it is no longer last. */
export function endLines(lines: readonly string[]): string[] {
  return lines.map((line, index) => (line.endsWith('\n') || index === lines.length - 1 ? line : `${line}\n`));
}
