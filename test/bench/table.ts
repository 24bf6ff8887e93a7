import type { Usage } from './measure.ts';
import { differingPaths, type Fingerprint } from './tree.ts';

const PATHS_SHOWN = 5;

/** What a command printed or left behind. */
export type Result = string | Fingerprint;

export interface Row {
  /** Without this, the client's name. */
  readonly label?: string;
  readonly samples: readonly Usage[];
  /** The bytes that it left in the cache. */
  readonly cacheSize?: number;
  /** What it counted besides time, in lines to print below the table. */
  readonly notes?: readonly string[];
  /** Rows that have a result of the same name must agree on it. */
  readonly results?: Readonly<Record<string, Result | undefined>>;
}

export interface Verdict {
  readonly agreed: boolean;
  readonly text: string;
}

/** Compares each result that more than one row has. */
export function compareResults(rows: readonly Row[]): Verdict[] {
  const names = new Set(rows.flatMap(({ results = {} }) => Object.keys(results)));
  return [...names].flatMap((name): Verdict[] => {
    const [first, ...others] = rows.filter(({ results }) => results?.[name] !== undefined);
    if (others.length === 0) return [];
    for (const other of others) {
      const where = findDifference(first.results[name], other.results[name]);
      if (where) return [{ agreed: false, text: `DIFFERENT ${name}: ${first.label} and ${other.label}, ${where}` }];
    }
    return [{ agreed: true, text: `same ${name}: ${[first, ...others].map(({ label }) => label).join('; ')}` }];
  });
}

export function requireSame(what: string, expected: Result, found: Result): void {
  const where = findDifference(expected, found);
  if (where) throw new Error(`${what} is not as expected, ${where}`);
}

function findDifference(a: Result, b: Result): string | undefined {
  if (typeof a !== 'string' && typeof b !== 'string') {
    const paths = differingPaths(a, b);
    return paths.length > 0 ? `in ${paths.length} files, such as ${paths.slice(0, PATHS_SHOWN).join(', ')}` : undefined;
  }
  if (a === b) return undefined;
  const [left, right] = [a, b].map((text) => String(text).split('\n'));
  const differing = left.findIndex((line, index) => line !== right[index]);
  const at = differing < 0 ? left.length : differing;
  return `at line ${at + 1}: ${JSON.stringify(left[at] ?? null)} against ${JSON.stringify(right[at] ?? null)}`;
}
