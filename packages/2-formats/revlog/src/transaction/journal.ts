/**
 * Two files in the store say how to undo an open transaction. Removing the first one commits it.
 *
 *     journal              <store name>\0<size to cut it back to>\n    0 removes it; a name's last line counts
 *     journal.backupfiles  2\n, then <place>\0<name>\0<backup>\0<1 if only a cache, else 0>\n
 *
 * The place is empty or `store` for the store, and `plain` for `.hg`. A line with no backup names a file that is new,
 * and a line with no name a temporary file.
 *
 * Where both files name the same file, hg 6.3 cuts it and then restores it, and hg 7.1 restores it and then cuts it. So
 * shoal names a file in both only while it is no shorter than its journalled size, and its backup has just that size.
 */
import { ShoalError } from '@shoal/core';
import type { Folder } from '../files/folder.ts';

/** `plain` is the `.hg` folder. */
export type Place = 'store' | 'plain';
export type Places = Readonly<Record<Place, Folder>>;

export interface Backup {
  readonly place: Place;
  readonly name: string;
  readonly backup: string;
}

export type SizeEntry = readonly [name: string, size: number];

export const JOURNAL = 'journal';
export const BACKUP_LIST = 'journal.backupfiles';
const UNDO = 'undo';
const BACKUP_LIST_VERSION = '2';

export function hasJournal(store: Folder): boolean {
  return store.size(JOURNAL) !== undefined;
}

export function startJournal(store: Folder): void {
  // The list goes first, or a journal could meet the list of an earlier transaction.
  store.replace(BACKUP_LIST, Buffer.from(`${BACKUP_LIST_VERSION}\n`));
  store.truncate(JOURNAL, 0);
}

/** In one write, so that a killed process leaves all of them or none. */
export function recordSizes(store: Folder, sizes: readonly SizeEntry[]): void {
  appendLines(store, JOURNAL, sizes);
}

/** Takes a file out of the journal, which leaves it to its backup. */
export function forgetSize(store: Folder, name: string): void {
  const others = readLines(store, JOURNAL).filter(([listed]) => listed !== name);
  store.replace(JOURNAL, encodeLines(others), { durable: true });
}

export function recordBackup(store: Folder, { place, name, backup }: Backup): void {
  appendLines(store, BACKUP_LIST, [[place === 'store' ? '' : place, name, backup, 0]]);
}

/** In the order of their writing. A name may come more than once. */
export function readSizes(store: Folder): SizeEntry[] {
  return readLines(store, JOURNAL).map(([name, size = '', ...rest]) => {
    if (!name || !/^\d+$/.test(size) || rest.length > 0) throw unreadable(store, JOURNAL);
    return [name, Number(size)];
  });
}

export function readBackups(store: Folder): Backup[] {
  const [version, ...lines] = readLines(store, BACKUP_LIST);
  if (version && version[0] !== BACKUP_LIST_VERSION) {
    throw new ShoalError('unsupported', 'journal was created by a different version of Mercurial');
  }
  return lines.flatMap(([place, name = '', backup = '', isCache]): Backup[] => {
    if (isCache === undefined) throw unreadable(store, BACKUP_LIST);
    if (place === '' || place === 'store' || place === 'plain') return [{ place: place || 'store', name, backup }];
    if (isCache === '1') return [];
    throw unreadable(store, BACKUP_LIST);
  });
}

/** Ends the transaction, whichever way it went. Until the journal is gone, its backups may still be needed. */
export function removeJournal(places: Places, backups: readonly Backup[]): void {
  places.store.remove(JOURNAL);
  places.store.sync();
  places.store.remove(BACKUP_LIST);
  for (const { place, backup } of backups) if (backup) places[place].remove(backup);
}

/** They describe hg's last transaction. With them, `hg rollback` would cut a later one off as well. */
export function removeUndoFiles({ store, plain }: Places): void {
  store.remove(UNDO);
  // hg 7.1 keeps the backup of a revlog that it has split beside that revlog.
  for (const [, , backup = ''] of readLines(store, `${UNDO}.backupfiles`))
    if (backup.includes(`/${UNDO}.backup.`)) store.remove(backup);
  for (const folder of [store, plain])
    for (const name of folder.list()) if (name.startsWith(`${UNDO}.`)) folder.remove(name);
}

type Line = readonly (string | number)[];

function encodeLines(lines: readonly Line[]): Buffer {
  return Buffer.from(lines.map((fields) => `${fields.join('\0')}\n`).join(''), 'latin1');
}

function appendLines(store: Folder, file: string, lines: readonly Line[]): void {
  const end = store.size(file) ?? 0;
  try {
    store.writeAt(file, end, encodeLines(lines));
  } catch (error) {
    // A full disk may take a part of a line, which hg could not read.
    store.truncate(file, end);
    throw error;
  }
}

/** A last line with no end was cut short by a crash, before the change that it announces. */
function readLines(store: Folder, file: string): string[][] {
  const lines = (store.read(file)?.toString('latin1') ?? '').split('\n');
  return lines.slice(0, -1).map((line) => line.split('\0'));
}

function unreadable(store: Folder, file: string): ShoalError {
  return new ShoalError('corrupt', `${store.path(file)}: unreadable journal entry`);
}
