/** While a hook runs, the changes that an open transaction has not yet published are in files beside the real ones. */
import type { Vfs } from '../files/vfs.ts';

/** Readers find everything else through this file, so changes to it are kept in memory until the rest is on disk. */
export const CHANGELOG_INDEX = '00changelog.i';

export function pendingName(name: string): string {
  return name === CHANGELOG_INDEX ? `${name}.a` : `${name}.pending`;
}

/** A file as the transaction of the process that runs this hook sees it. */
export function readPending(folder: Vfs, name: string): Buffer | undefined {
  return folder.read(pendingName(name)) ?? folder.read(name);
}
