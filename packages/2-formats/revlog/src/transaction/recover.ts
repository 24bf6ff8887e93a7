import { ShoalError } from '@shoal/core';
import { belongsInFncache, extendFncache, FNCACHE } from '../files/fncache.ts';
import type { Vfs } from '../files/vfs.ts';
import { type Backup, readBackups, readSizes, removeJournal, type VfsByLocation } from './journal.ts';
import { sizesOfUnfinishedSplits } from './split.ts';

/**
 * Undoes what the journal records, newest first, so that the changelog is truncated first. It is safe to run again
 * after an interruption. `afterTruncate` runs while the journal still exists.
 */
export function playBack(vfsByLocation: VfsByLocation, afterTruncate: () => void): void {
  const backups = readBackups(vfsByLocation.store);
  const entries = readSizes(vfsByLocation.store);
  const sizes = new Map(entries);
  for (const backup of backups.toReversed()) {
    // hg 7.1 backs up an index after appending to it, so the backup is truncated to the journalled size. A size of 0
    // beside a backup was written by shoal 0.1.0, and is ignored.
    const size = backup.location === 'store' ? sizes.get(backup.name) : undefined;
    restore(vfsByLocation[backup.location], backup, size || undefined);
  }
  for (const { location, name } of backups) if (location === 'store') sizes.delete(name);
  for (const [name, size] of sizesOfUnfinishedSplits(vfsByLocation.store, entries, sizes)) sizes.set(name, size);
  for (const [name, size] of [...sizes].reverse()) truncateFile(vfsByLocation.store, name, size);
  listSplitData(vfsByLocation.store, sizes);
  afterTruncate();
  vfsByLocation.plain.sync();
  vfsByLocation.store.sync();
  removeJournal(vfsByLocation, backups);
}

function restore(folder: Vfs, { name, backup }: Backup, size: number | undefined): void {
  if (!name || !backup) {
    folder.remove(name || backup);
    return;
  }
  const contents = folder.read(backup);
  if (!contents) throw new ShoalError('corrupt', `failed to recover ${folder.path(name)}: its backup is missing`);
  if (size !== undefined && contents.length < size) throw tooShort(folder.path(backup), size, contents.length);
  folder.replace(name, contents.subarray(0, size));
}

function truncateFile(store: Vfs, name: string, size: number): void {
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
function listSplitData(store: Vfs, sizes: ReadonlyMap<string, number>): void {
  const kept = [...sizes].flatMap(([name, size]) => (size > 0 && belongsInFncache(name) ? [name] : []));
  const listed = kept.length > 0 ? store.read(FNCACHE) : undefined;
  if (!listed) return;
  const extended = extendFncache(listed, kept);
  if (extended.length > listed.length) store.replace(FNCACHE, extended);
}
