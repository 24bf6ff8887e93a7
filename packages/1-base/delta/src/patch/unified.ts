/**
 * A hunk of a unified diff. Lines count from 1, but an empty range names the line before it.
 *
 *     @@ -<start>,<count> +<start>,<count> @@[ <function>]\n
 *     <space, - or +><line>\n ...
 *     \ No newline at end of file\n        after a line that lacks one
 */
import { type ComparedRange, compareLines, rangesOfBlocks, type WhitespaceOptions } from '../compare.ts';
import type { LineInterner } from '../line-interner.ts';
import { type Lines, splitLines } from '../lines.ts';

export interface HunkOptions extends WhitespaceOptions {
  /** Unchanged lines around each change. */
  readonly context: number;
  readonly showFunction?: boolean;
}

const NO_NEWLINE = '\\ No newline at end of file\n';
const LONGEST_FUNCTION = 40;

/** The lines of all hunks, each with its newline. Texts have one char for each byte, and may come as lines. */
export function unifiedHunks(before: Text, after: Text, options: HunkOptions): string[] {
  if (before === after) return [];
  const [a, b] = [linesOf(before), linesOf(after)];
  // Filling or emptying a file is a change, whatever white space is ignored.
  const whole = a.length === 0 || b.length === 0;
  return hunksOfRanges(a, b, compareLines(a, b, whole ? {} : options), options);
}

/** As `unifiedHunks`, for a series of diffs of one file. `interner` must have the same white space options. */
export function internedHunks(interner: LineInterner, before: Buffer, after: Buffer, options: HunkOptions): string[] {
  const [a, b] = [interner.split(before), interner.split(after)];
  if (a.length === 0 || b.length === 0) return unifiedHunks(a.slice(0, a.length), b.slice(0, b.length), options);
  return hunksOfRanges(a, b, rangesOfBlocks(a, b, interner.matchingBlocks(a.ids, b.ids), options), options);
}

function hunksOfRanges(a: Lines, b: Lines, ranges: readonly ComparedRange[], options: HunkOptions): string[] {
  const output: string[] = [];
  const add = (sign: string, lines: Lines, start: number, end: number): void => {
    for (const line of lines.slice(start, end)) {
      if (line.endsWith('\n')) output.push(sign + line);
      else output.push(`${sign}${line}\n`, NO_NEWLINE);
    }
  };
  const functionAbove = functionFinder(a);
  for (const { first, last, changes } of groupChanges(ranges, options.context)) {
    const aStart = Math.max(first.aStart - options.context, 0);
    const bStart = Math.max(first.bStart - first.drift - options.context, 0);
    const aEnd = Math.min(last.aEnd + options.context, a.length);
    const bEnd = last.bEnd - last.drift + (aEnd - last.aEnd);
    const name = options.showFunction ? functionAbove(aStart) : '';
    output.push(`@@ -${range(aStart, aEnd)} +${range(bStart, bEnd)} @@${name}\n`);
    let line = aStart;
    for (const change of changes) {
      add(' ', a, line, change.aStart);
      add('-', a, change.aStart, change.aEnd);
      add('+', b, change.bStart, change.bEnd);
      line = change.aEnd;
    }
    add(' ', a, line, aEnd);
  }
  return output;
}

type Text = string | readonly string[];

function linesOf(text: Text): readonly string[] {
  return typeof text === 'string' ? splitLines(text) : text;
}

interface Change extends ComparedRange {
  /**
   * The net number of blank lines that ignored changes have added so far. The diff omits them, and so do its line
   * numbers.
   */
  readonly drift: number;
}

interface Group {
  readonly first: Change;
  last: Change;
  readonly changes: Change[];
}

/** Changes whose context would touch share a hunk. */
function groupChanges(ranges: readonly ComparedRange[], context: number): Group[] {
  const groups: Group[] = [];
  let drift = 0;
  for (const lineRange of ranges) {
    if (lineRange.kind === 'blank') drift += lineRange.bEnd - lineRange.bStart - (lineRange.aEnd - lineRange.aStart);
    if (lineRange.kind !== 'changed') continue;
    const change = { ...lineRange, drift };
    const open = groups.at(-1);
    if (open && change.aStart - open.last.aEnd <= 2 * context) {
      open.changes.push(change);
      open.last = change;
    } else groups.push({ first: change, last: change, changes: [change] });
  }
  return groups;
}

function range(start: number, end: number): string {
  return `${end === start ? start : start + 1},${end - start}`;
}

/**
 * Gives the nearest line above a position that starts with a letter or digit. The positions asked for must not
 * decrease.
 */
function functionFinder(lines: Lines): (place: number) => string {
  let [searched, name] = [0, ''];
  return (place) => {
    const found = lines.slice(searched, place).findLast((line) => /^[A-Za-z0-9]/.test(line));
    searched = place;
    if (found === undefined) return name;
    const trimmed = trimSpaceEnd(found);
    // Truncating could split a multi-byte character, so only ASCII lines are truncated.
    name = ` ${/[\x80-\xff]/.test(trimmed) ? trimmed : trimmed.slice(0, LONGEST_FUNCTION)}`;
    return name;
  };
}

/** `trimEnd` would also take the byte 0xa0, which ends many UTF-8 characters. */
export function trimSpaceEnd(text: string): string {
  let end = text.length;
  while (end > 0 && ' \t\n\r\v\f'.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}
