import { compareLines } from '@shoal/delta';
import { type FileChoice, joinLines, linesOfBase } from './changed-file.ts';
import { applyChosen, endLines } from './hunk.ts';

/** The new version of a file without the chosen changes, which is what stays behind when they are taken away. */
export function leftOverText({ file, hunks }: FileChoice): Buffer {
  const [old, fresh] = [linesOfBase(file, 'old'), linesOfBase(file, 'new')];
  if (!hunks.some(({ isEdited }) => isEdited)) return joinLines(applyChosen(fresh, hunks, 'new'));
  return joinLines(combineEdits(applyChosen(old, hunks, 'old'), [old, fresh]));
}

/**
 * Makes the edits that lead from `base` to each of `versions`. It goes line by line and so has no conflicts: a line that
 * either drops is dropped, and lines that either adds are added.
 */
function combineEdits(base: readonly string[], versions: readonly (readonly string[])[]): string[] {
  const kept = base.map(() => true);
  const added = new Map<number, string[]>();
  for (const version of versions) {
    for (const { kind, aStart, aEnd, bStart, bEnd } of compareLines(base, version)) {
      if (kind === 'same') continue;
      kept.fill(false, aStart, aEnd);
      const [earlier = [], lines] = [added.get(aEnd), version.slice(bStart, bEnd)];
      if (earlier.join('') !== lines.join('')) added.set(aEnd, earlier.concat(lines));
    }
  }
  const above = (place: number) => added.get(place) ?? [];
  return endLines(
    base.flatMap((line, place) => above(place).concat(kept[place] ? line : [])).concat(above(base.length)),
  );
}
