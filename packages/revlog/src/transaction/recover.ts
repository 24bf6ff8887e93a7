import { ShoalError } from '@shoal/core';
import { belongsInFncache, extendFncache, FNCACHE } from '../files/fncache.ts';
import type { Folder } from '../files/folder.ts';
import { type Backup, type Places, readBackups, readSizes, removeJournal } from './journal.ts';

/**
 * Undoes what the journal records, newest first so that the changelog retreats first. It can be run again. `afterCut`
 * runs while the journal is still there.
 */
export function playBack(places: Places, afterCut: () => void): void {
  const backups = readBackups(places.store);
  const sizes = readSizes(places.store);
  for (const backup of backups.toReversed()) {
    restore(places[backup.place], backup);
    if (backup.place === 'store') sizes.delete(backup.name);
  }
  for (const [name, size] of [...sizes].reverse()) cutBack(places.store, name, size);
  listSplitData(places.store, sizes);
  afterCut();
  places.plain.sync();
  places.store.sync();
  removeJournal(places, backups);
}

function restore(folder: Folder, { name, backup }: Backup): void {
  if (!name || !backup) {
    folder.remove(name || backup);
    return;
  }
  const contents = folder.read(backup);
  if (!contents) throw new ShoalError('corrupt', `failed to recover ${folder.path(name)}: its backup is missing`);
  folder.replace(name, contents);
}

function cutBack(store: Folder, name: string, size: number): void {
  const actual = store.size(name) ?? 0;
  if (actual < size) {
    const problem = `attempted to truncate ${store.path(name)} to ${size} bytes, but it was already ${actual} bytes`;
    throw new ShoalError('corrupt', problem);
  }
  if (size === 0) store.remove(name);
  else if (actual > size) store.truncate(name, size);
}

/** hg's journal does not undo the split of an inline revlog, so the new data file stays and has to be listed. */
function listSplitData(store: Folder, sizes: ReadonlyMap<string, number>): void {
  const kept = [...sizes].flatMap(([name, size]) => (size > 0 && belongsInFncache(name) ? [name] : []));
  const listed = kept.length > 0 ? store.read(FNCACHE) : undefined;
  if (!listed) return;
  const extended = extendFncache(listed, kept);
  if (extended.length > listed.length) store.replace(FNCACHE, extended);
}
