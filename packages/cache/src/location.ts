/**
 * hg's layout of a cache:
 *
 *     <root>/repos                                    the clones that use it, one on each line
 *     <root>/<reponame>/packs/                        datapacks and historypacks
 *     <root>/<reponame>/<2 hex>/<38 hex>/<node>       loose blobs, by the SHA-1 of their path
 */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText, encodeText, isSystemError, readIfExists } from '@shoal/core';

/** Plain data, so that a worker can open the same cache. */
export interface CacheLocation {
  readonly root: string;
  /** May be empty. */
  readonly reponame: string;
  /** The id of the group that shares the cache. */
  readonly group: number | undefined;
}

const SHARED_FOLDER_MODE = 0o2775;
const SHARED_FILE_MODE = 0o664;

export function blobFolder({ root, reponame }: CacheLocation): string {
  return join(root, reponame);
}

export function packFolder(location: CacheLocation): string {
  return join(blobFolder(location), 'packs');
}

/** Makes a folder of the cache. With a group, it and those above it up to the root are opened to that group. */
export function makeCacheFolder(location: CacheLocation, folder: string): void {
  fs.mkdirSync(folder, { recursive: true });
  for (let level = folder; level.length >= location.root.length && level !== '/'; level = dirname(level)) {
    shareWithGroup(level, location.group, SHARED_FOLDER_MODE);
  }
}

function shareWithGroup(path: string, group: number | undefined, mode: number): void {
  if (group === undefined) return;
  try {
    fs.chownSync(path, -1, group);
    fs.chmodSync(path, mode);
  } catch (error) {
    // It is another member's, who shared it when making it.
    if (!isSystemError(error, 'EPERM')) throw error;
  }
}

function cloneList(location: CacheLocation): string {
  return join(location.root, 'repos');
}

export function registeredClones(location: CacheLocation): string[] {
  const lines = decodeText(readIfExists(cloneList(location)) ?? Buffer.alloc(0)).split('\n');
  return [...new Set(lines)].filter((line) => line !== '');
}

/** Records that the clone at `root` uses the cache, so that a gc keeps what it needs. */
export function registerClone(location: CacheLocation, root: string): void {
  if (registeredClones(location).includes(root)) return;
  makeCacheFolder(location, location.root);
  fs.appendFileSync(cloneList(location), encodeText(`${root}\n`));
  shareWithGroup(cloneList(location), location.group, SHARED_FILE_MODE);
}
