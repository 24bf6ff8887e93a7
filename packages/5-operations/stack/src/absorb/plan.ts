/** Decides which version of a file each edit belongs to. Version 0 is from below the stack, and cannot change. */
import { changesBetween, type LineChange, type Replacement, type Weave } from './weave.ts';

export interface PlannedChange extends LineChange {
  /** The parts of the change that have one clear place. The rest stays uncommitted. */
  readonly absorbed: readonly Replacement[];
}

/** `newest` are the lines of the last version in `weave`, and `wanted` those of the working file. */
export function planAbsorb(weave: Weave, newest: readonly string[], wanted: readonly string[]): PlannedChange[] {
  return changesBetween(newest, wanted).map((change) => ({ ...change, absorbed: placeChange(weave, change) }));
}

function placeChange(weave: Weave, { start, end, lines }: LineChange): Replacement[] {
  if (start === end) {
    // New lines join their neighbours, unless those come from two changesets.
    const [version, other] = new Set([start - 1, start].flatMap((line) => weave.originOf(line) || []));
    return version !== undefined && other === undefined ? [{ version, start, end, lines }] : [];
  }
  const runs = unbrokenRuns(weave, start, end);
  // Lines of several origins can be told apart only if they are all deleted, or are changed one for one.
  if (runs.length > 1 && lines.length > 0 && lines.length !== end - start) return [];
  return runs
    .filter(({ version }) => version > 0)
    .map((run) => ({ ...run, lines: runs.length > 1 ? lines.slice(run.start - start, run.end - start) : lines }));
}

/** Splits a range of lines wherever their origin changes, or another line once stood between them. */
function unbrokenRuns(weave: Weave, start: number, end: number): Omit<Replacement, 'lines'>[] {
  const runs: { version: number; start: number; end: number }[] = [];
  for (let line = start; line < end; line++) {
    const [run, version = 0] = [runs.at(-1), weave.originOf(line)];
    if (run?.version === version && weave.isUnbroken(line - 1, line + 1)) run.end++;
    else runs.push({ version, start: line, end: line + 1 });
  }
  return runs;
}
