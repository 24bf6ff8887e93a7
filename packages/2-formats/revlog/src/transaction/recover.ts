import { ShoalError } from '@shoal/core';
import { belongsInFncache, extendFncache, FNCACHE } from '../files/fncache.ts';
import type { Folder } from '../files/folder.ts';
import { type Backup, type Places, readBackups, readSizes, removeJournal } from './journal.ts';
import { sizesOfUnfinishedSplits } from './split.ts';

/**
 * Undoes what the journal records, newest first so that the changelog retreats first. It can be run again. `afterCut`
 * runs while the journal is still there.
 */
export function playBack(places: Places, afterCut: () => void): void {
  const backups = readBackups(places.store);
  const entries = readSizes(places.store);
  const sizes = new Map(entries);
  for (const backup of backups.toReversed()) {
    // hg 7.1 backs up an index that it has already added to. A size of 0 beside a backup is shoal 0.1.0's, and means nothing.
    const size = backup.place === 'store' ? sizes.get(backup.name) : undefined;
    restore(places[backup.place], backup, size || undefined);
  }
  for (const { place, name } of backups) if (place === 'store') sizes.delete(name);
  for (const [name, size] of sizesOfUnfinishedSplits(places.store, entries, sizes)) sizes.set(name, size);
  for (const [name, size] of [...sizes].reverse()) cutBack(places.store, name, size);
  listSplitData(places.store, sizes);
  afterCut();
  places.plain.sync();
  places.store.sync();
  removeJournal(places, backups);
}

function restore(folder: Folder, { name, backup }: Backup, size: number | undefined): void {
  if (!name || !backup) {
    folder.remove(name || backup);
    return;
  }
  const contents = folder.read(backup);
  if (!contents) throw new ShoalError('corrupt', `failed to recover ${folder.path(name)}: its backup is missing`);
  if (size !== undefined && contents.length < size) throw tooShort(folder.path(backup), size, contents.length);
  folder.replace(name, contents.subarray(0, size));
}

function cutBack(store: Folder, name: string, size: number): void {
  const actual = store.size(name) ?? 0;
  if (actual < size) throw tooShort(store.path(name), size, actual);
  if (size === 0) store.remove(name);
  else if (actual > size) store.truncate(name, size);
}

function tooShort(file: string, size: number, actual: number): ShoalError {
  return new ShoalError(
    'corrupt',
    `attempted to truncate ${file} to ${size} bytes, but it was already ${actual} bytes`,
  );
}

/** hg 6.3's journal does not undo the split of an inline revlog, so the new data file stays and has to be listed. */
function listSplitData(store: Folder, sizes: ReadonlyMap<string, number>): void {
  const kept = [...sizes].flatMap(([name, size]) => (size > 0 && belongsInFncache(name) ? [name] : []));
  const listed = kept.length > 0 ? store.read(FNCACHE) : undefined;
  if (!listed) return;
  const extended = extendFncache(listed, kept);
  if (extended.length > listed.length) store.replace(FNCACHE, extended);
}
