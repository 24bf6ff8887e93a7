/**
 * A server keeps what it has built below `remotefilelog.servercachepath`:
 *
 *     <path>/<node>                                       blobs, compressed, as stock hg keeps them
 *     .shoal-packs-1/<SHA-1 of the root>/<epoch>/         records
 *
 * The epoch is in `.hg/shoal/epoch-1`. It is `0` until the first censor, and then random.
 */
import { hash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { childPath, type FileKey, ifExists, pathOnDisk, readIfExists, writeAtomically } from '@shoal/core';
import type { Repo } from '@shoal/repo';

type ServerRepo = Pick<Repo, 'root' | 'layout' | 'config'>;

const EPOCH_BYTES = 8;

export function blobCacheOf({ config, layout }: ServerRepo): string {
  return config.get('remotefilelog.servercachepath') || join(layout.shared, 'remotefilelogcache');
}

export function cachedBlobOf(repo: ServerRepo, { path, node }: FileKey): string | Buffer {
  return pathOnDisk(blobCacheOf(repo), childPath(path, node));
}

function epochFile({ layout }: ServerRepo): string {
  return join(layout.sharedShoal, 'epoch-1');
}

export function epochOf(repo: ServerRepo): string {
  return /^[0-9a-f]+/.exec(readIfExists(epochFile(repo))?.toString() ?? '')?.[0] ?? '0';
}

export function recordCacheOf(repo: ServerRepo): string {
  return join(blobCacheOf(repo), '.shoal-packs-1', hash('sha1', repo.root), epochOf(repo));
}

/**
 * Removes `key` from the server's caches. It also changes the epoch, which is part of every pack URL, so proxies stop
 * serving the old packs.
 */
export function purgeServerCaches(repo: ServerRepo, key: FileKey): void {
  fs.mkdirSync(dirname(epochFile(repo)), { recursive: true });
  writeAtomically(epochFile(repo), Buffer.from(`${randomBytes(EPOCH_BYTES).toString('hex')}\n`));
  ifExists(() => fs.unlinkSync(cachedBlobOf(repo, key)));
  removeOldEpochs(repo);
}

export function removeOldEpochs(repo: ServerRepo): void {
  const current = recordCacheOf(repo);
  for (const epoch of ifExists(() => fs.readdirSync(dirname(current))) ?? [])
    if (epoch !== basename(current)) fs.rmSync(join(dirname(current), epoch), { recursive: true, force: true });
}
