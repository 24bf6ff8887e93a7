import { RecordCache } from '@shoal/cache';
import {
  type Context,
  checkpoint,
  type FileKey,
  formatSize,
  isNode,
  NULL_REV,
  pathToText,
  type RepoPath,
  ROOT_PATH,
} from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { heads } from '@shoal/revlog';
import { filesOfRevisions } from '@shoal/select';
import { diskWorkingCopy } from '@shoal/worktree';
import { blobCacheOf, recordCacheOf, removeOldEpochs } from './caches.ts';

/** As in hg, only heads among this many of the newest changesets count. */
const RECENT_CHANGESETS = 25_000;
const DAY_MS = 24 * 3600_000;
const FILES_BETWEEN_CHECKPOINTS = 1024;

/** Removes the blobs and records that no recent head has and that are older than `remotefilelog.serverexpiration`. */
export async function gcServer(repo: Repo, dryRun: boolean, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const folder = blobCacheOf(repo);
  const expiry = Date.now() - repo.config.get('remotefilelog.serverexpiration') * DAY_MS;
  const recent = heads(changelog).filter((rev) => rev >= changelog.tip - RECENT_CHANGESETS);
  const keys = await filesOfRevisions(repo, recent, NULL_REV, context);
  const needed = new Set(keys.map(({ path, node }) => `${path}/${node}`));
  const disk = diskWorkingCopy(folder).view();
  const expired: RepoPath[] = [];
  let [seen, bytes] = [0, 0];
  for (const path of disk.filesBelow(ROOT_PATH)) {
    if (++seen % FILES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    // The setting may name a folder that holds other things too.
    const stats = isNode(path.slice(path.lastIndexOf('/') + 1)) && !needed.has(path) ? disk.file(path) : undefined;
    if (!stats || stats.mtimeMs >= expiry) continue;
    expired.push(path);
    bytes += stats.size;
    if (dryRun)
      context.emit({ kind: 'status', text: `would remove ${folder}/${pathToText(path)} (${stats.size} bytes)` });
  }
  if (!dryRun) diskWorkingCopy(folder).remove(expired);
  const text = `${dryRun ? 'would remove' : 'removed'} ${expired.length} of ${seen} server blobs (${formatSize(bytes)})`;
  context.emit({ kind: 'status', text });
  expireRecords(repo, keys, expiry, dryRun, context);
  if (!dryRun) await recompressRecords(repo, context);
}

async function recompressRecords(repo: Repo, context: Context): Promise<void> {
  using records = new RecordCache(recordCacheOf(repo));
  let total = 0;
  for (const count of records.recompress()) {
    total += count;
    await checkpoint(context.signal);
  }
  if (total > 0) context.emit({ kind: 'status', text: `recompressed ${total} records that were built in a hurry` });
}

function expireRecords(
  repo: Repo,
  needed: readonly FileKey[],
  expiry: number,
  dryRun: boolean,
  context: Context,
): void {
  using records = new RecordCache(recordCacheOf(repo));
  const expired = records.expired(expiry);
  if (!dryRun) {
    records.prune(expired, needed);
    removeOldEpochs(repo);
  }
  const text = `${dryRun ? 'would cut' : 'cut'} ${expired.length} expired server packs down to what the heads need`;
  if (expired.length > 0) context.emit({ kind: 'status', text });
}
