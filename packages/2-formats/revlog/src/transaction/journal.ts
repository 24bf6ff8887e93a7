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
import type { Vfs } from '../files/vfs.ts';

/** `plain` is the `.hg` folder. */
export type JournalLocation = 'store' | 'plain';
export type VfsByLocation = Readonly<Record<JournalLocation, Vfs>>;

export interface Backup {
  readonly location: JournalLocation;
  readonly name: string;
  readonly backup: string;
}

export type SizeEntry = readonly [name: string, size: number];

export const JOURNAL = 'journal';
/** A temporary file of a transaction in a share. It names the `.hg` folder that `plain` stands for. */
export const JOURNAL_OWNER = 'journal.owner';
export const BACKUP_LIST = 'journal.backupfiles';
export const BACKUP_LIST_VERSION = '2';

export function hasJournal(store: Vfs): boolean {
  return store.size(JOURNAL) !== undefined;
}

export function refuseAbandoned(store: Vfs): void {
  if (!hasJournal(store)) return;
  throw new ShoalError('state', 'abandoned transaction found', { hint: "run 'shoal recover' to clean up transaction" });
}

export function startJournal(store: Vfs): void {
  // The backup list is reset first, or a crash could leave a new journal beside an earlier transaction's list.
  store.replace(BACKUP_LIST, Buffer.from(`${BACKUP_LIST_VERSION}\n`));
  store.truncate(JOURNAL, 0);
}

/** Appends the entries in one write, so that a killed process leaves all of them or none. */
export function recordSizes(store: Vfs, sizes: readonly SizeEntry[]): void {
  appendLines(store, JOURNAL, sizes);
}

/** Removes a file's entries from the journal, so that only its backup restores it. */
export function forgetSize(store: Vfs, name: string): void {
  const others = readLines(store, JOURNAL).filter(([listed]) => listed !== name);
  store.replace(JOURNAL, encodeLines(others), { durable: true });
}

export function recordBackup(store: Vfs, backup: Backup): void {
  appendLines(store, BACKUP_LIST, [encodeBackup(backup)]);
}

export function encodeBackup({ location, name, backup }: Backup): Line {
  return [location === 'store' ? '' : location, name, backup, 0];
}

/** The entries in the order in which they were written. A name may appear more than once. */
export function readSizes(store: Vfs, file = JOURNAL): SizeEntry[] {
  return readLines(store, file).map(([name, size = '', ...rest]) => {
    if (!name || !/^\d+$/.test(size) || rest.length > 0) throw unreadable(store, file);
    return [name, Number(size)];
  });
}

export function readBackups(store: Vfs, file = BACKUP_LIST): Backup[] {
  const [version, ...lines] = readLines(store, file);
  if (version && version[0] !== BACKUP_LIST_VERSION) {
    throw new ShoalError('unsupported', 'journal was created by a different version of Mercurial');
  }
  return lines.flatMap(([location, name = '', backup = '', isCache]): Backup[] => {
    if (isCache === undefined) throw unreadable(store, file);
    if (location === '' || location === 'store' || location === 'plain')
      return [{ location: location || 'store', name, backup }];
    if (isCache === '1') return [];
    throw unreadable(store, file);
  });
}

/**
 * Ends the transaction, after a commit or a rollback. The backups go last, because they are needed while the journal
 * exists. `useBackups` runs in between.
 */
export function removeJournal(vfsByLocation: VfsByLocation, backups: readonly Backup[], useBackups?: () => void): void {
  vfsByLocation.store.remove(JOURNAL);
  vfsByLocation.store.sync();
  useBackups?.();
  vfsByLocation.store.remove(BACKUP_LIST);
  for (const { location, backup } of backups) if (backup) vfsByLocation[location].remove(backup);
}

type Line = readonly (string | number)[];

export function encodeLines(lines: readonly Line[]): Buffer {
  return Buffer.from(lines.map((fields) => `${fields.join('\0')}\n`).join(''), 'latin1');
}

function appendLines(store: Vfs, file: string, lines: readonly Line[]): void {
  const end = store.size(file) ?? 0;
  try {
    store.writeAt(file, end, encodeLines(lines));
  } catch (error) {
    // On a full disk part of a line may have been written, which hg could not parse.
    store.truncate(file, end);
    throw error;
  }
}

/** A last line without a newline is ignored: a crash cut it short, before the change that it records was made. */
export function readLines(store: Vfs, file: string): string[][] {
  const lines = (store.read(file)?.toString('latin1') ?? '').split('\n');
  return lines.slice(0, -1).map((line) => line.split('\0'));
}

function unreadable(store: Vfs, file: string): ShoalError {
  return new ShoalError('corrupt', `${store.path(file)}: unreadable journal entry`);
}
