/** File systems on which two spellings name one file, as is usual on macOS. */
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { foldersOf } from './obstacles.ts';

export function foldsCase(root: string): boolean {
  const [lower, upper] = ['.hg', '.HG'].map((name) => fs.statSync(join(root, name), { throwIfNoEntry: false }));
  return upper !== undefined && upper.ino === lower?.ino;
}

/** Two folders may share a name, since their files just come together. A file may share it with nothing. */
export function refuseCollisions(paths: readonly RepoPath[]): void {
  const fold = (path: RepoPath) => pathToText(path).toUpperCase().toLowerCase().normalize('NFD');
  const taken = new Map([...foldersOf(paths).keys()].map((folder) => [fold(folder), folder]));
  for (const path of paths) {
    const other = taken.get(fold(path)) ?? path;
    if (other !== path) {
      throw new ShoalError('state', `case-folding collision between ${pathToText(path)} and ${pathToText(other)}`, {
        hint: "nothing was changed; leave one out with 'shoal sparse --exclude', or use a case-sensitive volume",
      });
    }
    taken.set(fold(path), path);
  }
}
