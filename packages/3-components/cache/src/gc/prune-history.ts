import { type Context, checkpoint, ifExists, nodeBytes, type RepoPath } from '@shoal/core';
import { HISTORYPACK, HistoryPack } from '@shoal/pack';
import { packFolder } from '../layout/location.ts';
import { isBeingWritten, listPacks } from '../layout/pack-folder.ts';
import { type RepackContext, rewritePacks } from '../repack/rewrite.ts';
import type { FileCache } from '../store/file-cache.ts';
import { findDamagedPacks } from '../verify/packs.ts';

/** Drops the history of files that have no cached revision left, unless a file that has was copied from them. */
export async function pruneHistory(repacking: RepackContext): Promise<void> {
  const { cache, runner, context } = repacking;
  const folder = packFolder(cache.location);
  const history = listPacks(folder, HISTORYPACK);
  // A fetch installs its historypack before its datapack. Between the two, that history looks unused but must be kept.
  if (isBeingWritten(folder)) return;
  const damaged = await findDamagedPacks(
    { location: cache.location, kind: HISTORYPACK, packs: history, depth: 'files' },
    runner,
    context,
  );
  cache.refresh();
  const { live, doubtful } = await findLivePaths(
    cache,
    history.filter(({ stem }) => !damaged.has(stem)).map(({ stem }) => stem),
    context,
  );
  const withDead = history.filter(({ stem }) => doubtful.get(stem)?.some((path) => !live.has(path)));
  if (withDead.length > 0)
    await rewritePacks(repacking, { data: [], history: withDead, dropsHistory: (path) => !live.has(path) });
}

async function findLivePaths(
  cache: FileCache,
  stems: readonly string[],
  context: Context,
): Promise<{ live: Set<RepoPath>; doubtful: Map<string, RepoPath[]> }> {
  const live = new Set<RepoPath>();
  const copiedFrom = new Map<RepoPath, Set<RepoPath>>();
  const doubtful = new Map<string, RepoPath[]>();
  for (const stem of stems) {
    using pack = ifExists(() => new HistoryPack(stem));
    const unproven: RepoPath[] = [];
    for (const {
      value: { path, entries },
    } of pack?.scan() ?? []) {
      for (const { copyFrom } of entries)
        if (copyFrom) copiedFrom.set(path, (copiedFrom.get(path) ?? new Set()).add(copyFrom));
      const isCached = live.has(path) || entries.some(({ node }) => hasData(cache, nodeBytes(node)));
      if (isCached) live.add(path);
      else unproven.push(path);
    }
    doubtful.set(stem, unproven);
    await checkpoint(context.signal);
  }
  for (const path of live) for (const source of copiedFrom.get(path) ?? []) live.add(source);
  return { live, doubtful };
}

function hasData(cache: FileCache, node: Buffer): boolean {
  return cache.data.first(node, (pack) => pack.find(node)) !== undefined;
}
