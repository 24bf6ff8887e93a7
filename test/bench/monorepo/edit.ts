import type { FileWrite } from './commit.ts';
import type { Random } from './random.ts';

const MAX_HUNKS = 4;
const MAX_LINES_PER_HUNK = 30;

/** A change that can be made to any version of a file, as a graft or a merge makes it again. */
export type Edit = (file: FileWrite) => FileWrite;

/** Replaces a few runs of lines with lines of `donor`, so that the result compresses as real code does. */
export function randomEdit(random: Random, donor: FileWrite, number: number): Edit {
  const donated = linesOf(donor);
  const hunks = Array.from({ length: 1 + random.skewedBelow(MAX_HUNKS) }, () => {
    const from = random.below(donated.length);
    const added = [`/* change ${number} */\n`, ...donated.slice(from, from + random.skewedBelow(MAX_LINES_PER_HUNK))];
    return { place: random.fraction(), dropped: random.skewedBelow(MAX_LINES_PER_HUNK), added };
  });
  return (file) => {
    const lines = linesOf(file);
    for (const { place, dropped, added } of hunks) lines.splice(Math.floor(place * lines.length), dropped, ...added);
    const contents = Buffer.from(lines.join(''), 'latin1');
    return { path: file.path, flag: file.flag, read: () => contents };
  };
}

function linesOf(file: FileWrite): string[] {
  return (
    file
      .read()
      .toString('latin1')
      .match(/[^\n]*\n|[^\n]+/g) ?? []
  );
}
