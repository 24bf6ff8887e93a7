import { ShoalError } from '@shoal/core';
import { splitLines } from '../lines.ts';

export function badPatch(message: string): ShoalError {
  return new ShoalError('input', message, { hint: 'check that whitespace in the patch has not been mangled' });
}

/** Steps through the lines of a patch, which has one char for each byte. Every line ends in a newline. */
export class PatchReader {
  private readonly lines: readonly string[];
  private at = 0;

  constructor(text: string) {
    this.lines = splitLines(text.endsWith('\n') ? text : `${text}\n`);
  }

  get done(): boolean {
    return this.at >= this.lines.length;
  }

  /** Empty past the end. */
  peek(ahead = 0): string {
    return this.lines[this.at + ahead] ?? '';
  }

  next(): string {
    return this.lines[this.at++] ?? '';
  }

  /** Takes the next line if `pattern` matches it. */
  take(pattern: RegExp): RegExpExecArray | undefined {
    const found = pattern.exec(this.peek()) ?? undefined;
    if (found) this.at++;
    return found;
  }
}
