import fs from 'node:fs';
import {
  type Context,
  type FileKey,
  type Node,
  nodeBytes,
  type RepoPath,
  ShoalError,
  type TaskRunner,
} from '@shoal/core';
import { DATAPACK, HISTORYPACK, type PackKind, searchKeyFromHash } from '@shoal/pack';
import type { Healer } from '../heal/healer.ts';
import { packFolder } from '../layout/location.ts';
import { abandonedFiles, describePack, markUsed, type PackInfo, removePack } from '../layout/pack-folder.ts';
import type { FileCache } from '../store/file-cache.ts';
import { findDamagedPacks, type PackCheck } from '../verify/packs.ts';
import { planChains } from './chains.ts';
import { writeDataPacks } from './data.ts';
import { HistoryOutput, mergeHistory } from './history.ts';
import type { PackLimits } from './limits.ts';
import { removeBlobs, verifyBlobs } from './loose.ts';
import { RepackSources } from './sources.ts';

/** A cache whose repack lock is held, and everything that rewriting its packs needs. */
export interface RepackContext {
  readonly cache: FileCache;
  readonly healer: Healer;
  readonly limits: PackLimits;
  readonly runner: TaskRunner;
  readonly context: Context;
  readonly isGoneFromTip: (path: RepoPath) => boolean;
}

export interface RewriteRequest {
  readonly data: readonly PackInfo[];
  readonly history: readonly PackInfo[];
  /** Gives the path for a path hash. If this is set, loose blobs are packed too, except those whose path is unknown. */
  readonly pathOfHash?: ((hash: string) => RepoPath | undefined) | undefined;
  /** Revisions to leave out. */
  readonly drops?: ((key: FileKey) => boolean) | undefined;
  /** Files whose history to leave out. */
  readonly dropsHistory?: ((path: RepoPath) => boolean) | undefined;
}

/**
 * Replaces packs, and perhaps loose blobs, by new packs. Nothing is removed until all that replaces it is durable and has
 * been read back, so a failure or a kill at any point only leaves some revisions stored twice.
 */
export async function rewritePacks(repack: RepackContext, rewrite: RewriteRequest): Promise<void> {
  const { cache, healer, runner, context } = repack;
  const { pathOfHash, drops = () => false, dropsHistory = () => false } = rewrite;
  const folder = packFolder(cache.location);
  for (const file of abandonedFiles(folder)) fs.rmSync(file, { force: true });
  const history = await intactPacks(repack, HISTORYPACK, rewrite.history);
  const sources = new RepackSources(cache);
  if (pathOfHash) history.push(...(await packBlobHistory(repack, pathOfHash, sources)));

  const output = new HistoryOutput(folder, repack.limits);
  if (history.length > 1 || rewrite.dropsHistory) {
    await mergeHistory(history, (path) => !dropsHistory(path), output, context);
    await replacePacks(repack, HISTORYPACK, history, output.stems);
  }

  const data = await intactPacks(repack, DATAPACK, rewrite.data);
  for (const { stem } of data) await sources.addPack(stem, context);
  // A tombstone must replace the censored text in every pack that has it, so those packs are rewritten too.
  const holders = [...sources.censored].flatMap((node) =>
    cache.data.all(nodeBytes(node), (pack) => pack.find(node) && pack.stem),
  );
  const others = describeAll([...new Set(holders)], DATAPACK).filter(
    (pack) => !data.some(({ stem }) => stem === pack.stem),
  );
  for (const pack of await intactPacks(repack, DATAPACK, others)) {
    data.push(pack);
    await sources.addPack(pack.stem, context);
  }
  const droppedBlobs = new Set<Node>();
  const storedSize = (key: FileKey): number | undefined => {
    const size = sources.storedSize(key);
    if (size === undefined || !drops(key)) return size;
    if (pathOfHash) droppedBlobs.add(key.node);
    return undefined;
  };
  const { maxChainLength } = repack.limits;
  const plan = planChains(sources.paths, {
    historyOf: (path) => cache.historyOf(path),
    storedSize,
    isGoneFromTip: repack.isGoneFromTip,
    maxChainLength,
  });
  const stems: string[] = [];
  await writeDataPacks(
    { cache, plan, censored: sources.censored, expectedCount: sources.count, limits: repack.limits, stems },
    runner,
    context,
  );
  healer.healSuspects();
  await replacePacks(repack, DATAPACK, data, stems, pathOfHash && sources.count > 0 && !cache.loose.isEmpty);
  if (pathOfHash) await removeBlobs(packedBlobs(cache, stems, droppedBlobs), runner, context);
  cache.refresh();
}

/** `packs`, with each damaged one replaced by what could be rescued from it. */
async function intactPacks(repack: RepackContext, kind: PackKind, packs: readonly PackInfo[]): Promise<PackInfo[]> {
  const { cache, healer, runner, context } = repack;
  const problems = await findDamagedPacks({ location: cache.location, kind, packs, depth: 'files' }, runner, context);
  const stems = packs.map(({ stem }) => {
    const problem = problems.get(stem);
    return problem === undefined ? stem : healer.setAsidePack(stem, kind, problem);
  });
  cache.refresh();
  return describeAll([...new Set(stems)], kind);
}

/** History goes into packs first, since the delta chains are planned from it. */
async function packBlobHistory(
  repack: RepackContext,
  pathOfHash: NonNullable<RewriteRequest['pathOfHash']>,
  sources: RepackSources,
): Promise<PackInfo[]> {
  const { cache, healer, limits, runner, context } = repack;
  function* keys(): Generator<FileKey> {
    for (const key of cache.loose.keys(pathOfHash)) {
      sources.addBlob(key);
      yield key;
    }
  }
  const output = new HistoryOutput(packFolder(cache.location), limits);
  const take = (sections: Buffer, censored: readonly Node[]): void => {
    output.add((writer) => writer.addEncoded(sections));
    for (const node of censored) sources.censored.add(node);
  };
  await verifyBlobs(cache, keys(), take, runner, context);
  output.flush();
  healer.healSuspects();
  await readBack(repack, { kind: HISTORYPACK, packs: describeAll(output.stems, HISTORYPACK) });
  return describeAll(output.stems, HISTORYPACK);
}

async function replacePacks(
  repack: RepackContext,
  kind: PackKind,
  old: readonly PackInfo[],
  stems: readonly string[],
  isFresh?: boolean,
): Promise<void> {
  const packs = describeAll(stems, kind);
  if (packs.length < stems.length)
    throw new ShoalError('io', 'a new pack vanished from the cache', { hint: 'the old ones were kept' });
  await readBack(repack, { kind, packs });
  // A repack does not count as a use, so new packs inherit the latest use of the old ones.
  const lastUsedMs = old.reduce((latest, pack) => Math.max(latest, pack.lastUsedMs), 0);
  if (!isFresh) for (const stem of stems) markUsed(stem, kind, lastUsedMs);
  for (const { stem } of old) if (!stems.includes(stem)) removePack(stem, kind);
  repack.cache.refresh(stems);
}

async function readBack(
  { cache, runner, context }: RepackContext,
  check: Pick<PackCheck, 'kind' | 'packs'>,
): Promise<void> {
  const problems = await findDamagedPacks({ ...check, location: cache.location, depth: 'revisions' }, runner, context);
  for (const stem of problems.keys()) removePack(stem, check.kind);
  for (const problem of problems.values()) {
    throw new ShoalError('corrupt', `a new pack did not read back as it was written: ${problem}`, {
      hint: 'the old packs were kept',
    });
  }
}

function describeAll(stems: readonly (string | undefined)[], kind: PackKind): PackInfo[] {
  return stems.flatMap((stem) => (stem === undefined ? [] : (describePack(stem, kind) ?? [])));
}

/** The loose blobs that the new packs make redundant. hg may have fetched others in the meantime. */
function* packedBlobs(cache: FileCache, stems: readonly string[], dropped: ReadonlySet<Node>): Generator<string> {
  for (const { file, pathHash, node } of cache.loose.files()) {
    const key = node && searchKeyFromHash(pathHash, node);
    const isInNewPack =
      key &&
      cache.data.first(key.nodeBytes, (pack) => (stems.includes(pack.stem) ? pack.find(key.nodeBytes) : undefined));
    if (key && (dropped.has(key.node) || (isInNewPack && cache.isPacked(key)))) yield file;
  }
}
