import { splitLines } from '../lines.ts';
import type { PatchHunk } from './parse.ts';

export interface ApplyHunksOptions {
  /** How many lines of context may be ignored at each end of a hunk. */
  readonly fuzz: number;
  /**
   * Unless this is `strict`, line endings need not match, and the result gets the ending that it names. `auto` takes
   * the ending of the text's first line.
   */
  readonly eol: 'strict' | 'lf' | 'crlf' | 'auto';
}

/** Lines count from 0, in the text as the earlier hunks left it. */
export interface HunkOutcome {
  readonly expected: number;
  /** `undefined` if the hunk fits nowhere. */
  readonly placed: { readonly line: number; readonly fuzz: number; readonly isDisplaced: boolean } | undefined;
}

/** A hunk without the context lines that fuzz ignores. */
interface Attempt {
  readonly fuzz: number;
  readonly skipped: number;
  readonly old: readonly string[];
  readonly fresh: readonly string[];
}

/** Applies the hunks that fit, each as near as possible to its stated line. Texts have one char for each byte. */
export function applyHunks(
  text: string,
  hunks: readonly PatchHunk[],
  options: ApplyHunksOptions,
): { text: string; outcomes: HunkOutcome[] } {
  const eol = chooseEol(text, options);
  const loosen = (chars: string) => (eol ? chars.replaceAll('\r\n', '\n') : chars);
  let lines = splitLines(loosen(text));
  // A hunk is likely to be offset from its stated line by as much as the previous hunk was.
  let [growth, drift] = [0, 0];
  const outcomes = hunks.map((hunk): HunkOutcome => {
    const expected = hunk.start + growth;
    for (const { fuzz, skipped, old, fresh } of attempts(hunk.lines.map(loosen), options.fuzz)) {
      const line = nearestPlace(lines, old, Math.min(expected + skipped + drift, lines.length));
      if (line === undefined) continue;
      const isDisplaced = drift !== 0 || fuzz > 0 || line !== expected;
      lines = lines.slice(0, line).concat(fresh, lines.slice(line + old.length));
      growth += fresh.length - old.length;
      drift = line - expected;
      return { expected, placed: { line, fuzz, isDisplaced } };
    }
    return { expected, placed: undefined };
  });
  return { text: eol ? lines.join('').replaceAll('\n', eol) : lines.join(''), outcomes };
}

function chooseEol(text: string, { eol }: ApplyHunksOptions): string | undefined {
  return { strict: undefined, lf: '\n', crlf: '\r\n', auto: /\r?\n/.exec(text)?.[0] }[eol];
}

/** The whole hunk, and then with ever less context: first above it, and then below it too. */
function* attempts(lines: readonly string[], mostFuzz: number): Generator<Attempt> {
  const isChange = (line: string) => !line.startsWith(' ');
  const [above, below] = [Math.max(lines.findIndex(isChange), 0), lines.length - 1 - lines.findLastIndex(isChange)];
  for (let fuzz = 0; fuzz <= Math.min(mostFuzz, Math.max(above, below)); fuzz++) {
    const skipped = Math.min(fuzz, above);
    for (const dropped of new Set([0, Math.min(fuzz, below)])) {
      const kept = lines.slice(skipped, lines.length - dropped);
      const without = (sign: string) => kept.flatMap((line) => (line.startsWith(sign) ? [] : line.slice(1)));
      yield { fuzz, skipped, old: without('+'), fresh: without('-') };
    }
  }
}

/** Finds `wanted` as near to `target` as possible. Of two equally near positions, the earlier wins. */
function nearestPlace(lines: readonly string[], wanted: readonly string[], target: number): number | undefined {
  const fits = (start: number) => start >= 0 && wanted.every((line, index) => lines[start + index] === line);
  for (let distance = 0; distance <= Math.max(target, lines.length - target); distance++) {
    const start = [target - distance, target + distance].find(fits);
    if (start !== undefined) return start;
  }
  return undefined;
}
