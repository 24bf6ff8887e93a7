/**
 * The files with which `rollback` takes back the last transaction. They are its journal under other names:
 *
 *     store/undo, store/undo.backupfiles   as `journal` and `journal.backupfiles`
 *     undo.desc                            <how many changesets there were>\n<the transaction's name>\n
 *     undo.dirstate, undo.branch           the working copy's state, for when its parent is taken back
 *     store/undo.narrowspec                in a narrow clone, where hg 6.3 fails halfway without it
 *
 * hg 6.3 finds the dirstate by its name, and hg 7.1 in the list of backups.
 */
import {
  BACKUP_LIST_VERSION,
  type Backup,
  encodeBackup,
  encodeLines,
  readLines,
  type SizeEntry,
  type VfsByLocation,
} from './journal.ts';

export const UNDO = 'undo';
const NARROWSPEC = 'narrowspec';
const DIRSTATE: Backup = { location: 'plain', name: 'dirstate', backup: `${UNDO}.dirstate` };

export interface UndoDescription {
  readonly name: string;
  readonly changesetsBefore: number;
  /** If so, the working copy may come to rest on one of them, and its present state is saved. */
  readonly addsChangesets: boolean;
  /** The data file of a version 2 dirstate. */
  readonly dirstateData?: string | undefined;
}

/** Call this once the transaction has committed, and while its backups still exist. */
export function writeUndoFiles(
  vfsByLocation: VfsByLocation,
  { name, changesetsBefore, addsChangesets, dirstateData }: UndoDescription,
  sizes: readonly SizeEntry[],
  backups: readonly Backup[],
): void {
  const { store, plain } = vfsByLocation;
  const kept = backups
    .filter((entry) => entry.name !== '')
    .map((entry): Backup => {
      const backup = entry.backup.replace(/^journal/, UNDO);
      if (backup) vfsByLocation[entry.location].link(entry.backup, backup);
      return { ...entry, backup };
    });
  if (addsChangesets) {
    if (plain.size(DIRSTATE.name) === undefined) plain.replace(DIRSTATE.backup, Buffer.alloc(0));
    else plain.link(DIRSTATE.name, DIRSTATE.backup);
    plain.replace(`${UNDO}.branch`, Buffer.from(plain.read('branch')?.toString().trim() || 'default'));
    kept.push(DIRSTATE);
    if (dirstateData) {
      const backup = `${DIRSTATE.backup}.v2-data`;
      plain.link(dirstateData, backup);
      kept.push({ location: 'plain', name: dirstateData, backup });
    }
  }
  if (store.size(NARROWSPEC) !== undefined) {
    const before = kept.find((entry) => entry.location === 'store' && entry.name === NARROWSPEC)?.backup;
    store.link(before || NARROWSPEC, `${UNDO}.${NARROWSPEC}`);
  }
  plain.replace(`${UNDO}.desc`, Buffer.from(`${changesetsBefore}\n${name}\n`));
  store.replace(`${UNDO}.backupfiles`, encodeLines([[BACKUP_LIST_VERSION], ...kept.map(encodeBackup)]));
  // hg heeds the others only if this one exists, so it comes last.
  store.replace(UNDO, encodeLines(sizes));
}

/** If an earlier transaction's undo files stayed, `rollback` would remove later transactions too. */
export function removeUndoFiles({ store, plain }: VfsByLocation): void {
  store.remove(UNDO);
  // hg 7.1 keeps the backup of a revlog that it has split beside that revlog.
  for (const [, , backup = ''] of readLines(store, `${UNDO}.backupfiles`))
    if (backup.includes(`/${UNDO}.backup.`)) store.remove(backup);
  for (const folder of [store, plain])
    for (const name of folder.list()) if (name.startsWith(`${UNDO}.`)) folder.remove(name);
}
