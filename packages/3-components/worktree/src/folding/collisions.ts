import { pathToText, type RepoPath, ShoalError } from '@shoal/core';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { isTracked } from '../dirstate/entry.ts';
import { trackedIn } from '../dirstate/track.ts';
import { foldersOf } from '../folders.ts';
import type { WorkingView } from '../view.ts';
import { foldForm, foldPath, otherForm } from './fold.ts';

/**
 * Refuses to write files whose names this file system cannot tell apart from each other or from a tracked file that
 * stays.
 */
export function refuseCollisions(
  view: WorkingView,
  entries: DirstateEntries,
  writes: readonly RepoPath[],
  leaving: readonly RepoPath[],
): void {
  const isNew = (path: RepoPath) => !isTracked(entries.get(path));
  if (!writes.some(isNew)) return;
  const hasForms = () => writes.some((path) => otherForm(path) !== undefined && isNew(path));
  const fold = view.foldsCase() ? foldPath : hasForms() && view.foldsForm() ? foldForm : undefined;
  if (!fold) return;
  const gone = new Set(leaving);
  const paths = [...trackedIn(entries).filter((path) => !gone.has(path)), ...writes];
  // Two folders may fold to one name, since their files just end up together. A file must not fold to any other name in
  // use.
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
