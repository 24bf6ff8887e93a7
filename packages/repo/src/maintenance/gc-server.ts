/** A stock server keeps each blob that it has built, compressed, at `<cache>/<path>/<node>`. */
import { join } from 'node:path';
import {
  type Context,
  checkpoint,
  formatSize,
  isNode,
  NULL_REV,
  pathToText,
  type RepoPath,
  ROOT_PATH,
} from '@shoal/core';
import { heads } from '@shoal/revlog';
import { DiskView, removeWorkingFiles } from '@shoal/worktree';
import { filesOfRevisions } from '../prefetch.ts';
import type { Repo } from '../repo.ts';

/** As in hg, only heads among this many of the newest changesets count. */
const RECENT_CHANGESETS = 25_000;
const DAY_MS = 24 * 3600_000;
const FILES_BETWEEN_CHECKPOINTS = 1024;

/** Removes the blobs that no recent head has and that are older than `remotefilelog.serverexpiration`. */
export async function gcServer(repo: Repo, dryRun: boolean, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const folder = repo.config.get('remotefilelog.servercachepath') || join(repo.hgFolder, 'remotefilelogcache');
  const expiry = Date.now() - repo.config.get('remotefilelog.serverexpiration') * DAY_MS;
  const recent = heads(changelog).filter((rev) => rev >= changelog.tip - RECENT_CHANGESETS);
  const needed = new Set(
    (await filesOfRevisions(repo, recent, NULL_REV, context)).map(({ path, node }) => `${path}/${node}`),
  );

  const disk = new DiskView(folder);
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
  if (!dryRun) removeWorkingFiles(folder, expired);
  const text = `${dryRun ? 'would remove' : 'removed'} ${expired.length} of ${seen} server blobs (${formatSize(bytes)})`;
  context.emit({ kind: 'status', text });
}
