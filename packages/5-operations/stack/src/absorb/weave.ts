/**
 * Every line that a file has had in a stack, in one list. A line is in the versions from `born` up to, but not
 * including, `died`. So a line is changed in the past by putting another beside it, and every later version follows.
 */
import { compareLines } from '@shoal/delta';

export interface WovenLine {
  /** With one char for each byte, and its newline if it has one. */
  readonly text: string;
  readonly born: number;
  readonly died: number;
}

/** Replaces the lines `start` to `end` of the newest version, in `version` and all after it. */
export interface Replacement {
  readonly version: number;
  readonly start: number;
  readonly end: number;
  readonly lines: readonly string[];
}

export class Weave {
  /** Where the lines of the newest version are in `lines`. */
  private readonly places: readonly number[];

  private constructor(readonly lines: readonly WovenLine[]) {
    this.places = lines.flatMap(({ died }, place) => (died === Infinity ? place : []));
  }

  /** `versions` are the lines of each version, oldest first. */
  static of(versions: readonly (readonly string[])[]): Weave {
    return versions.reduce((weave, lines, version) => {
      const changes = changesBetween(versions[version - 1] ?? [], lines);
      return weave.replace(changes.map((change) => ({ ...change, version })));
    }, new Weave([]));
  }

  /** The version that brought a line of the newest version. */
  originOf(line: number): number | undefined {
    return this.lines[this.places[line] ?? -1]?.born;
  }

  /** Whether no other line has ever stood among the lines `start` to `end` of the newest version. */
  isUnbroken(start: number, end: number): boolean {
    return end - start < 2 || (this.places[end - 1] ?? 0) - (this.places[start] ?? 0) === end - 1 - start;
  }

  /** `replacements` are in order. New lines go just before the line at `start`, and so after any that died there. */
  replace(replacements: readonly Replacement[]): Weave {
    const woven: WovenLine[] = [];
    let copied = 0;
    const copyUpTo = (place: number, dyingIn = Infinity) => {
      for (const line of this.lines.slice(copied, place))
        woven.push(dyingIn < line.died ? { ...line, died: dyingIn } : line);
      copied = place;
    };
    for (const { version, start, end, lines } of replacements) {
      copyUpTo(this.places[start] ?? this.lines.length);
      for (const text of lines) woven.push({ text, born: version, died: Infinity });
      if (end > start) copyUpTo((this.places[end - 1] ?? 0) + 1, version);
    }
    copyUpTo(this.lines.length);
    return new Weave(woven);
  }

  linesIn(version: number): string[] {
    return this.lines.filter((line) => isIn(line, version)).map(({ text }) => text);
  }
}

export function isIn({ born, died }: WovenLine, version: number): boolean {
  return born <= version && version < died;
}

export interface LineChange extends Omit<Replacement, 'version'> {
  /** Where `lines` start in the new text. */
  readonly newStart: number;
}

export function changesBetween(old: readonly string[], fresh: readonly string[]): LineChange[] {
  return compareLines(old, fresh).flatMap(({ kind, aStart, aEnd, bStart, bEnd }) =>
    kind === 'same' ? [] : { start: aStart, end: aEnd, newStart: bStart, lines: fresh.slice(bStart, bEnd) },
  );
}
