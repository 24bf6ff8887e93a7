import { textFromLatin1 } from '@shoal/core';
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

/** A Python regexp over bytes, in which `^` and `$` match at every line. */
export class Search {
  private readonly regexp: RegExp;

  /** `pattern` has one char for each byte. */
  constructor(pattern: string, ignoreCase: boolean) {
    this.regexp = new RegExp(compilePythonRegexp(`(?m${ignoreCase ? 'i' : ''})${pattern}`, 'anywhere'), 'g');
  }

  linesIn(contents: Buffer): FoundLine[] {
    const text = contents.toString('latin1');
    const found: FoundLine[] = [];
    for (let [from, number] = [0, 1]; from < text.length; number++) {
      const span = this.find(text, from);
      if (!span) break;
      for (let end = text.indexOf('\n', from); end >= 0 && end < span[0]; end = text.indexOf('\n', from)) {
        from = end + 1;
        number++;
      }
      const next = text.indexOf('\n', span[1]) + 1 || text.length + 1;
      // A slice of `text` would keep the whole file in memory.
      found.push({
        number,
        line: contents.toString('latin1', from, next - 1),
        start: span[0] - from,
        end: span[1] - from,
      });
      from = next;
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
