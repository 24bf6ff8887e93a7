/**
 * hg's layout of a cache:
 *
 *     <root>/repos                                    the clones that use it, one on each line
 *     <root>/<reponame>/packs/                        datapacks and historypacks
 *     <root>/<reponame>/<2 hex>/<38 hex>/<node>       loose blobs, by the SHA-1 of their path
 */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText, encodeText, ignoringIoErrors, isSystemError, readIfExists, writeAtomically } from '@shoal/core';
import { ifReachable } from './reachable.ts';

/** Plain data, so that a worker can open the same cache. */
export interface CacheLocation {
  readonly root: string;
  /** May be empty. */
  readonly reponame: string;
  /** The id of the group that shares the cache. */
  readonly group: number | undefined;
  /** A folder inside one clone, for the packs that it fetches while the shared cache cannot be written. */
  readonly fallbackFolder?: string | undefined;
}

const PACKS = 'packs';
const SHARED_FOLDER_MODE = 0o2775;
const SHARED_FILE_MODE = 0o664;

export function blobFolder({ root, reponame }: CacheLocation): string {
  return join(root, reponame);
}

export function packFolder(location: CacheLocation): string {
  return join(blobFolder(location), PACKS);
}

/** Makes a folder of the cache. With a group, it and those above it up to the root are opened to that group. */
export function makeCacheFolder(location: CacheLocation, folder: string): void {
  fs.mkdirSync(folder, { recursive: true });
  for (let level = folder; level.length >= location.root.length && level !== '/'; level = dirname(level)) {
    shareWithGroup(level, location.group, SHARED_FOLDER_MODE);
  }
}

export function shareFileWithGroup({ group }: CacheLocation, file: string): void {
  shareWithGroup(file, group, SHARED_FILE_MODE);
}

function shareWithGroup(path: string, group: number | undefined, mode: number): void {
  if (group === undefined) return;
  try {
    fs.chownSync(path, -1, group);
    fs.chmodSync(path, mode);
  } catch (error) {
    // The path belongs to another member of the group, who shared it on creating it.
    if (!isSystemError(error, 'EPERM', 'EROFS')) throw error;
  }
}

function cloneList(location: Pick<CacheLocation, 'root'>): string {
  return join(location.root, 'repos');
}

export function registeredClones(location: Pick<CacheLocation, 'root'>): string[] {
  const lines = decodeText(readIfExists(cloneList(location)) ?? Buffer.alloc(0)).split('\n');
  return [...new Set(lines)].filter((line) => line !== '');
}

/** Records that the clone at `root` uses the cache, so that a gc keeps what it needs. */
export function registerClone(location: CacheLocation, root: string): void {
  // An unregistered clone at worst has to fetch again what gc removed.
  ignoringIoErrors(() => {
    // The list has one path to a line, so a path with a newline cannot be recorded.
    if (root.includes('\n') || registeredClones(location).includes(root)) return;
    makeCacheFolder(location, location.root);
    fs.appendFileSync(cloneList(location), encodeText(`${root}\n`));
    shareFileWithGroup(location, cloneList(location));
  });
}

/** Takes deleted clones off the list. It is read afresh, since a new clone may have joined it. */
export function forgetClones(location: CacheLocation, roots: readonly string[]): void {
  const kept = registeredClones(location).filter((root) => !roots.includes(root));
  writeAtomically(cloneList(location), encodeText(kept.map((root) => `${root}\n`).join('')));
}

/** The folders from this one down that hold packs or blobs. From the root, that is one for each `reponame` in use. */
export function locationsUnder({ root, group, reponame }: CacheLocation): CacheLocation[] {
  const entries = ifReachable(() => fs.readdirSync(join(root, reponame), { withFileTypes: true })) ?? [];
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  const isContent = (name: string) => name === PACKS || /^[0-9a-f]{2}$/.test(name);
  const below = folders
    .filter((name) => !isContent(name))
    .flatMap((name) => locationsUnder({ root, group, reponame: join(reponame, name) }));
  return folders.some(isContent) ? [{ root, reponame, group }, ...below] : below;
}
