import fs from 'node:fs';
import {
  asBuffer,
  type Context,
  type FileKey,
  type Node,
  nodeBytes,
  type RepoPath,
  ShoalError,
  type TaskRunner,
  THIS_THREAD,
} from '@shoal/core';
import { DATAPACK, HISTORYPACK, type PackKind, searchKeyFromHash } from '@shoal/pack';
import type { LargeText } from '../format/large-text.ts';
import type { Healer } from '../heal/healer.ts';
import { packFolder } from '../layout/location.ts';
import { abandonedFiles, describePack, markUsed, type PackInfo, removePack } from '../layout/pack-folder.ts';
import type { FileCache } from '../store/file-cache.ts';
import { newCacheHandle } from '../store/thread-cache.ts';
import { findDamagedPacks } from '../verify/packs.ts';
import { planChains } from './chains.ts';
import { DataOutput, writeRevisions } from './data.ts';
import { HistoryOutput, mergeHistory } from './history.ts';
import { writeLargeTexts } from './large.ts';
import { MIN_BYTES_FOR_WORKERS, type PackLimits } from './limits.ts';
import { packBlobs, removeBlobs } from './loose.ts';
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
export async function rewritePacks(whole: RepackContext, rewrite: RewriteRequest): Promise<void> {
  const { cache, healer, limits, context, isGoneFromTip } = whole;
  const { pathOfHash, drops = () => false, dropsHistory = () => false } = rewrite;
  const bytes = [...rewrite.data, ...rewrite.history].reduce((sum, { size }) => sum + size, 0);
  const runner = pathOfHash || bytes >= MIN_BYTES_FOR_WORKERS ? whole.runner : THIS_THREAD;
  const repack = { cache, healer, limits, context, isGoneFromTip, runner };
  const folder = packFolder(cache.location);
  for (const file of abandonedFiles(folder)) fs.rmSync(file, { force: true });
  const history = await intactPacks(repack, HISTORYPACK, rewrite.history);
  const data = await intactPacks(repack, DATAPACK, rewrite.data);
  const sources = new RepackSources(cache);
  for (const { stem } of data) await sources.addPack(stem, context);

  using output = new DataOutput(cache, limits);
  const blobs = pathOfHash && (await packLooseBlobs(repack, pathOfHash, sources, output, rewrite.drops !== undefined));
  history.push(...(blobs?.history ?? []));
  if (history.length > 1 || rewrite.dropsHistory) {
    const merged = new HistoryOutput(folder, limits);
    await mergeHistory(history, (path) => !dropsHistory(path), merged, context);
    await replacePacks(repack, HISTORYPACK, history, merged.stems);
  }

  await addCensoredPacks(repack, data, sources);
  const droppedBlobs = new Set<Node>();
  const large = new Map<Node, LargeText>();
  const storedSize = (key: FileKey): number | undefined => {
    const size = sources.storedSize(key);
    if (size === undefined) return undefined;
    if (drops(key)) {
      if (pathOfHash) droppedBlobs.add(key.node);
      return undefined;
    }
    const text = sources.large.has(key.node) && !sources.censored.has(key.node) ? cache.openLarge(key) : undefined;
    if (text) large.set(key.node, text);
    return text ? undefined : size;
  };
  const historyOf = (path: RepoPath) => sources.historyOf(path);
  const plan = planChains(sources.paths, {
    historyOf,
    storedSize,
    isGoneFromTip,
    maxChainLength: limits.maxChainLength,
  });
  const { censored, count: expectedCount } = sources;
  await writeRevisions({ location: cache.location, plan, censored, expectedCount }, output, runner, context);
  await writeLargeTexts(cache, [...large.values()], output, context);
  output.flush();
  healer.healSuspects();
  await replacePacks(repack, DATAPACK, data, output.stems, blobs && !cache.loose.isEmpty);
  if (blobs) {
    await removeBlobs(blobs.packed, runner, context);
    cache.loose.refresh();
    await removeBlobs([...redundantBlobs(cache, output.stems, droppedBlobs)], runner, context);
  }
  cache.refresh();
}

/** A tombstone must replace the censored text in every pack that has it, so those packs are rewritten too. */
async function addCensoredPacks(repack: RepackContext, data: PackInfo[], sources: RepackSources): Promise<void> {
  const holders = [...sources.censored].flatMap((node) =>
    repack.cache.data.all(nodeBytes(node), (pack) => pack.find(node) && pack.stem),
  );
  const others = describeAll([...new Set(holders)], DATAPACK).filter(
    (pack) => !data.some(({ stem }) => stem === pack.stem),
  );
  for (const pack of await intactPacks(repack, DATAPACK, others)) {
    data.push(pack);
    await sources.addPack(pack.stem, repack.context);
  }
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

/**
 * Puts the history of all loose blobs in new packs. The texts of a file go straight to `output` if its blobs are all that
 * its chains depend on. Other blobs join `sources`, to be planned from that history.
 */
async function packLooseBlobs(
  repack: RepackContext,
  pathOfHash: NonNullable<RewriteRequest['pathOfHash']>,
  sources: RepackSources,
  output: DataOutput,
  mayDrop: boolean,
): Promise<{ history: PackInfo[]; packed: string[] }> {
  const { cache, healer, limits, runner, context, isGoneFromTip } = repack;
  const paths = [...cache.loose.pathHashes()].flatMap((hash) => pathOfHash(hash) ?? []).sort();
  const gone = new Set([...paths, ...sources.paths].filter(isGoneFromTip));
  const defersAll = mayDrop || sources.censored.size > 0;
  const job = {
    handle: newCacheHandle(cache.location, 'maintenance'),
    files: paths.map((path) => ({ path, isDeferred: defersAll || gone.has(path) || sources.paths.has(path) })),
    maxChainLength: limits.maxChainLength,
    defersCopies: gone.size > 0,
  };
  const historyOutput = new HistoryOutput(packFolder(cache.location), limits);
  const packed: string[] = [];
  for await (const batch of packBlobs(job, runner, context)) {
    output.add(batch);
    historyOutput.add((writer) => writer.addEncoded(asBuffer(batch.sections)));
    for (const file of batch.packed) packed.push(file);
    for (const key of batch.deferred) sources.addBlob(key);
    for (const node of batch.censored) sources.censored.add(node);
  }
  historyOutput.flush();
  healer.healSuspects();
  return { history: await readBack(repack, HISTORYPACK, historyOutput.stems), packed };
}

async function replacePacks(
  repack: RepackContext,
  kind: PackKind,
  old: readonly PackInfo[],
  stems: readonly string[],
  isFresh?: boolean,
): Promise<void> {
  await readBack(repack, kind, stems);
  // A repack does not count as a use, so new packs inherit the latest use of the old ones.
  const lastUsedMs = old.reduce((latest, pack) => Math.max(latest, pack.lastUsedMs), 0);
  if (!isFresh) for (const stem of stems) markUsed(stem, kind, lastUsedMs);
  for (const { stem } of old) if (!stems.includes(stem)) removePack(stem, kind);
  repack.cache.refresh(stems);
}

/**
 * A pack's name is the hash of the bytes that were given to it, and its entries were verified as they were made. So a
 * pack whose files still match its name needs no entry inflated again.
 */
async function readBack(repack: RepackContext, kind: PackKind, stems: readonly string[]): Promise<PackInfo[]> {
  const { cache, runner, context } = repack;
  const check = { location: cache.location, kind, packs: describeAll(stems, kind), depth: 'files' } as const;
  const problems = await findDamagedPacks(check, runner, context);
  for (const stem of problems.keys()) removePack(stem, kind);
  for (const problem of problems.values()) {
    throw new ShoalError('corrupt', `a new pack did not read back as it was written: ${problem}`, {
      hint: 'the old packs were kept',
    });
  }
  const packs = describeAll(stems, kind);
  if (packs.length < stems.length)
    throw new ShoalError('io', 'a new pack vanished from the cache', { hint: 'the old ones were kept' });
  return packs;
}

function describeAll(stems: readonly (string | undefined)[], kind: PackKind): PackInfo[] {
  return stems.flatMap((stem) => (stem === undefined ? [] : (describePack(stem, kind) ?? [])));
}

/** The remaining loose blobs that the new packs make redundant. hg may have fetched others in the meantime. */
function* redundantBlobs(cache: FileCache, stems: readonly string[], dropped: ReadonlySet<Node>): Generator<string> {
  for (const { file, pathHash, node } of cache.loose.files()) {
    const key = node && searchKeyFromHash(pathHash, node);
    const isInNewPack =
      key &&
      cache.data.first(key.nodeBytes, (pack) => (stems.includes(pack.stem) ? pack.find(key.nodeBytes) : undefined));
    if (key && (dropped.has(key.node) || (isInNewPack && cache.isPacked(key)))) yield file;
  }
}
