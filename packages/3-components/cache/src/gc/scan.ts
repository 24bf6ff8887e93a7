/** Reads from the disk what the gc planner asks for. It changes nothing. */

import fs from 'node:fs';
import { type Context, checkpoint, type FileKey, ifExists, ignoringError, type Node } from '@shoal/core';
import { DATAPACK, DataPack, HISTORYPACK } from '@shoal/pack';
import type { StoredSnapshot } from '../layout/history-snapshots.ts';
import { packFolder } from '../layout/location.ts';
import { abandonedFiles, CORRUPT_SUFFIX, listPacks, type PackInfo, setAsideFiles } from '../layout/pack-folder.ts';
import type { FileCache } from '../store/file-cache.ts';
import {
  type GcPlan,
  type GcPolicy,
  type LooseBlobFile,
  type PackContents,
  planGc,
  type SizedFile,
  type StoredLfsObject,
} from './plan.ts';

const FILES_BETWEEN_CHECKPOINTS = 1024;

/** When a changeset was committed, if any clone has it. */
export type CommitDates = (changeset: Node) => number | undefined;

export interface GcScanOptions extends GcPolicy {
  /** They share the limit with the packs. */
  readonly objects: readonly StoredLfsObject[];
  /** So do these. No clone needs one, so each is evicted as an unneeded object is. */
  readonly snapshots: readonly StoredSnapshot[];
  readonly commitDates: CommitDates;
}

/** Plans a gc of `caches`, which are the folders of one cache root, one for each repository name. */
export async function scanAndPlanGc(
  caches: readonly FileCache[],
  options: GcScanOptions,
  context: Context,
): Promise<GcPlan> {
  const leftovers: SizedFile[] = [];
  const blobs: LooseBlobFile[] = [];
  const cacheOfPack = new Map<PackInfo, FileCache>();
  const historyPacks: PackInfo[] = [];
  for (const cache of caches) {
    const folder = packFolder(cache.location);
    for (const file of [...abandonedFiles(folder), ...setAsideFiles(folder)])
      leftovers.push({ file, size: fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0 });
    for (const { file, node } of cache.loose.files())
      if (blobs.push(statBlob(file, node)) % FILES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    for (const pack of listPacks(folder, DATAPACK)) cacheOfPack.set(pack, cache);
    historyPacks.push(...listPacks(folder, HISTORYPACK));
  }

  const objects = [...options.objects];
  for (const { file, size, lastUsedMs, isStale } of options.snapshots) {
    if (isStale) leftovers.push({ file, size });
    else objects.push({ files: [file], size, lastUsedMs, isNeeded: false });
  }

  const inventory = { leftovers, blobs, dataPacks: [...cacheOfPack.keys()], historyPacks, objects };
  const planning = planGc(inventory, options);
  let step = planning.next();
  while (!step.done) {
    await checkpoint(context.signal);
    const cache = cacheOfPack.get(step.value);
    step = planning.next(cache && readPackContents(cache, step.value, options));
  }
  return step.value;
}

function statBlob(file: string, node: Node | undefined): LooseBlobFile {
  const { size = 0, atimeMs = 0, mtimeMs = 0 } = fs.statSync(file, { throwIfNoEntry: false }) ?? {};
  return { file, node, size, isCorrupt: file.endsWith(CORRUPT_SUFFIX), lastUsedMs: Math.max(atimeMs, mtimeMs) };
}

function readPackContents(
  cache: FileCache,
  pack: PackInfo,
  { needed, commitDates }: GcScanOptions,
): PackContents | undefined {
  using reader = ifExists(() => ignoringError('corrupt', () => new DataPack(pack.stem)));
  if (!reader) return undefined;
  const revisions = Array.from(reader.scan({ stopAtDamage: true }), ({ value: key, size }) => ({
    node: key.node,
    size,
    committedMs: needed?.has(key.node) ? undefined : committedMs(cache, key, commitDates),
  }));
  return { count: reader.count, revisions };
}

/** When the changeset that introduced a revision was committed. */
export function committedMs(cache: FileCache, key: FileKey, commitDates: CommitDates): number | undefined {
  const entry = cache.historyEntry(key);
  return entry && commitDates(entry.linknode);
}
