/** While a hook runs, what an open transaction still holds back lies in files beside the real ones. */
import type { Folder } from '../files/folder.ts';

/** Readers find everything else through this file, so its changes wait in memory until the rest is on disk. */
export const CHANGELOG_INDEX = '00changelog.i';

export function pendingName(name: string): string {
  return name === CHANGELOG_INDEX ? `${name}.a` : `${name}.pending`;
}

/** A file as the transaction of the process that runs this hook sees it. */
export function readPending(folder: Folder, name: string): Buffer | undefined {
  return folder.read(pendingName(name)) ?? folder.read(name);
}
