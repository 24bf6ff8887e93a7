import { COMPARED_LINE_BYTES, fileAsStrings, roomForLines, textFromLatin1, tooManyLines } from '@shoal/core';
import { compilePythonRegexp } from '@shoal/match';

/** A line with a match. Where a match spans lines, it is all of them. */
export interface FoundLine {
  readonly number: number;
  /** One char for each byte, without the newline. */
  readonly line: string;
  /** Where the first match lies in `line`. */
  readonly start: number;
  readonly end: number;
}

export interface LinePart {
  readonly text: string;
  readonly matched: boolean;
}

const ALWAYS_ROOM_FOR = 10_000;

/** A Python regexp over bytes, in which `^` and `$` match at every line. */
export class GrepPattern {
  private readonly regexp: RegExp;

  /** `pattern` has one char for each byte. */
  constructor(pattern: string, ignoreCase: boolean) {
    this.regexp = new RegExp(compilePythonRegexp(`(?m${ignoreCase ? 'i' : ''})${pattern}`, 'anywhere'), 'g');
  }

  /** The first `most` lines with a match. In a file too large for one string, no match spans two of its pieces. */
  linesIn(contents: Buffer, name: string, most = Infinity, pieceSize?: number): FoundLine[] {
    const found: FoundLine[] = [];
    let [offset, number, room] = [0, 1, ALWAYS_ROOM_FOR];
    for (const text of fileAsStrings(contents, name, pieceSize)) {
      let from = 0;
      const skipTo = (place: number): void => {
        for (let end = text.indexOf('\n', from); end >= 0 && end < place; end = text.indexOf('\n', from)) {
          from = end + 1;
          number++;
        }
      };
      const isLast = offset + text.length === contents.length;
      for (let span = this.find(text, 0); span && from < text.length; span = this.find(text, from)) {
        if (span[0] === text.length && !isLast) break;
        skipTo(span[0]);
        const next = text.indexOf('\n', span[1]) + 1 || text.length + 1;
        // A slice of `text` would keep the whole file in memory.
        const line = contents.toString('latin1', offset + from, offset + next - 1);
        if (found.push({ number, line, start: span[0] - from, end: span[1] - from }) >= most) return found;
        if (found.length === ALWAYS_ROOM_FOR) room = roomForLines(contents.length, COMPARED_LINE_BYTES);
        if (found.length > room) throw tooManyLines(`what matches in ${name}`, room);
        from = next;
        number++;
      }
      if (!isLast) skipTo(text.length);
      offset += text.length;
    }
    return found;
  }

  /** The line, cut into its matches and what lies between them. */
  parts({ line, start, end }: FoundLine): LinePart[] {
    const parts: LinePart[] = [];
    let shown = 0;
    const show = (until: number, matched: boolean): void => {
      if (matched || until > shown) parts.push({ text: textFromLatin1(line.slice(shown, until)), matched });
      shown = until;
    };
    show(start, false);
    show(end, true);
    for (let from = end; from < line.length; ) {
      const span = this.find(line, from);
      if (!span) break;
      if (span[1] > from) {
        show(span[0], false);
        show(span[1], true);
      }
      from = Math.max(span[1], from + 1);
    }
    show(line.length, false);
    return parts;
  }

  private find(text: string, from: number): readonly [start: number, end: number] | undefined {
    this.regexp.lastIndex = from;
    const match = this.regexp.exec(text);
    return match ? [match.index, this.regexp.lastIndex] : undefined;
  }
}
