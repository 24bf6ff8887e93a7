import { posix } from 'node:path';
import { pathFromLatin1, pathToText, type RepoPath } from '@shoal/core';
import type { Flag, Tree } from '../tree.ts';
import { Random } from './random.ts';

export interface FileWrite {
  readonly path: RepoPath;
  readonly flag: Flag;
  readonly read: () => Buffer;
  readonly renamedFrom?: RepoPath;
}

export interface Commit {
  readonly author: string;
  readonly time: number;
  readonly message: string;
  readonly written: readonly FileWrite[];
  readonly removed: readonly RepoPath[];
}

export const START_TIME = Date.UTC(2023, 0, 1) / 1000;
const SECONDS_BETWEEN_COMMITS = 3600;
const AUTHORS = 50;
const MAX_FILES_PER_COMMIT = 10;
const MAX_HUNKS_PER_EDIT = 4;
const MAX_LINES_PER_HUNK = 30;
const SOURCE_FILE = /\.(c|h|go)$/;

/** One file is edited this often, evenly spread, as a list of maintainers or dependencies is. */
export const HOTTEST_FILE_EDITS = 200;
/** How often a touched file is new, removed or renamed. The rest are edits. */
const SHARE = { added: 0.06, removed: 0.02, renamed: 0.02 };

/** The import of `tree` and `count` commits on top of it, the same on every run. */
export function generateHistory(tree: Tree, count: number): Commit[] {
  const written = [...tree.flags].map(([path, flag]) => ({ path, flag, read: () => tree.read(path) }));
  const developers = new Developers(written, count);
  const first = { author: author(0), time: START_TIME, message: 'Import the source tree', written, removed: [] };
  return [first, ...Array.from({ length: count }, (_, index) => developers.commit(index + 1))];
}

/** `count` more commits, at the same pace, on top of the `files` that commit number `last` left. */
export function continueHistory(files: readonly FileWrite[], last: number, count: number): Commit[] {
  const developers = new Developers(files, last);
  return Array.from({ length: count }, (_, index) => developers.commit(last + index + 1));
}

export function author(id: number): string {
  return `Developer ${id} <developer${id}@example.org>`;
}

class Developers {
  readonly #random = new Random('shoal');
  readonly #count: number;
  /** The source files as they are now, the most often edited first. */
  readonly #files: FileWrite[];

  constructor(files: readonly FileWrite[], count: number) {
    this.#files = this.#random.shuffled(files.filter(({ path, flag }) => flag !== 'l' && SOURCE_FILE.test(path)));
    this.#count = count;
  }

  commit(number: number): Commit {
    const written: FileWrite[] = [];
    const removed: RepoPath[] = [];
    const ranks = new Set<number>();
    const files = 1 + this.#random.skewedBelow(MAX_FILES_PER_COMMIT);
    while (ranks.size < files) ranks.add(this.#random.skewedBelow(this.#files.length));
    if ((number * HOTTEST_FILE_EDITS) % this.#count < HOTTEST_FILE_EDITS) ranks.add(0);

    // From the back, so that a removal shifts no rank that is still to come.
    for (const rank of [...ranks].sort((a, b) => b - a)) {
      const file = this.#files[rank];
      const { dir, name, ext } = posix.parse(file.path);
      const sibling = pathFromLatin1(posix.join(dir, `${name.replace(/_\d+_\d+$/, '')}_${number}_${rank}${ext}`));
      const roll = rank === 0 ? 1 : this.#random.fraction();
      if (roll < SHARE.added) {
        const added = this.#edit(file, sibling, number);
        this.#files.push(added);
        written.push(added);
      } else if (roll < SHARE.added + SHARE.removed) {
        this.#files.splice(rank, 1);
        removed.push(file.path);
      } else if (roll < SHARE.added + SHARE.removed + SHARE.renamed) {
        this.#files[rank] = { ...file, path: sibling, renamedFrom: file.path };
        written.push(this.#files[rank]);
        removed.push(file.path);
      } else {
        this.#files[rank] = this.#edit(file, file.path, number);
        written.push(this.#files[rank]);
      }
    }

    const subject = pathToText(written[0]?.path ?? removed[0]);
    const message = `${posix.dirname(subject)}: rework ${posix.basename(subject)}\n\nGenerated change ${number}.`;
    const time = START_TIME + number * SECONDS_BETWEEN_COMMITS;
    return { author: author(this.#random.skewedBelow(AUTHORS)), time, message, written, removed };
  }

  /** Replaces a few runs of lines with lines from another file, so that the result compresses as real code does. */
  #edit(file: FileWrite, path: RepoPath, number: number): FileWrite {
    const random = this.#random;
    const lines = linesOf(file);
    const donor = linesOf(this.#files[random.below(this.#files.length)]);
    for (let hunks = 1 + random.skewedBelow(MAX_HUNKS_PER_EDIT); hunks > 0; hunks--) {
      const from = random.below(donor.length);
      const borrowed = donor.slice(from, from + random.skewedBelow(MAX_LINES_PER_HUNK));
      const dropped = random.skewedBelow(MAX_LINES_PER_HUNK);
      lines.splice(random.below(lines.length), dropped, `/* change ${number} */\n`, ...borrowed);
    }
    const contents = Buffer.from(lines.join(''), 'latin1');
    return { path, flag: file.flag, read: () => contents };
  }
}

function linesOf(file: FileWrite): string[] {
  return file
    .read()
    .toString('latin1')
    .split(/(?<=\n)/);
}
