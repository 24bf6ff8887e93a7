/** Takes back a committed transaction, by making its undo files the journal of an abandoned one. */
import fs from 'node:fs';
import { ShoalError } from '@shoal/core';
import {
  BACKUP_LIST,
  BACKUP_LIST_VERSION,
  type Backup,
  encodeBackup,
  encodeLines,
  JOURNAL,
  JOURNAL_OWNER,
  readBackups,
  readSizes,
  refuseAbandoned,
  type VfsByLocation,
} from './journal.ts';
import { UNDO } from './undo.ts';

/** What undoing the last transaction does. */
export interface UndoPlan {
  readonly sizes: ReadonlyMap<string, number>;
  readonly backups: readonly Backup[];
}

const WORKING_COPY_FILE = /^(?:dirstate|narrowspec\.dirstate|branch$)/;

/** hg 6.3 saves these beside the list of backups, each as `undo.NAME`. */
const UNLISTED = [
  ['store', 'phaseroots'],
  ['store', 'bookmarks'],
  ['plain', 'bookmarks'],
  ['plain', 'dirstate'],
  ['plain', 'branch'],
] as const;

export function isOfWorkingCopy({ location, name }: Backup): boolean {
  return location === 'plain' && WORKING_COPY_FILE.test(name);
}

export function readUndoPlan(vfsByLocation: VfsByLocation): UndoPlan | undefined {
  const { store } = vfsByLocation;
  refuseAbandoned(store);
  if (store.size(UNDO) === undefined) return undefined;
  const unlisted = UNLISTED.map(([location, name]): Backup => ({ location, name, backup: `${UNDO}.${name}` })).filter(
    ({ location, backup }) => vfsByLocation[location].size(backup) !== undefined,
  );
  const listed = readBackups(store, `${UNDO}.backupfiles`).filter(
    (entry) => !unlisted.some(({ location, name }) => entry.location === location && entry.name === name),
  );

  return { sizes: new Map(readSizes(store, UNDO)), backups: [...listed, ...unlisted] };
}

/** Once the journal is back there is no return, so whatever would stop its playback must stop this first. */
export function checkUndoPlan(vfsByLocation: VfsByLocation, { sizes, backups }: UndoPlan): void {
  const { store } = vfsByLocation;
  const unusable = (problem: string) => new ShoalError('corrupt', `cannot roll back: ${problem}`);
  for (const { location, name, backup } of backups)
    if (name && backup && vfsByLocation[location].size(backup) === undefined)
      throw unusable(`${vfsByLocation[location].path(backup)} is missing`);
  for (const [name, size] of sizes) {
    const source = backups.find((entry) => entry.location === 'store' && entry.name === name)?.backup || name;
    if ((store.size(source) ?? 0) < size) throw unusable(`${store.path(source)} is shorter than it was before`);
  }
}

/** From here on a recovery, shoal's or hg's, completes the rollback. `owner` is the `.hg` folder of a share. */
export function reopenJournal({ store }: VfsByLocation, { backups }: UndoPlan, owner: string | undefined): void {
  const temporary: Backup[] = owner === undefined ? [] : [{ location: 'store', name: '', backup: JOURNAL_OWNER }];
  if (owner !== undefined) store.replace(JOURNAL_OWNER, Buffer.from(owner));
  store.replace(BACKUP_LIST, encodeLines([[BACKUP_LIST_VERSION], ...[...temporary, ...backups].map(encodeBackup)]));
  store.sync();
  fs.renameSync(store.path(UNDO), store.path(JOURNAL));
  store.syncFile(JOURNAL);
}
