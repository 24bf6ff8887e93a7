import { allFinished, checkpoint, type RepoPath, type Runner, THIS_THREAD } from '@shoal/core';
import type { Ignore, Matcher } from '@shoal/match';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { DiskView } from '../disk.ts';
import { addToBatch, CHECK_STAMPS, type StampBatch } from './stamps.ts';
import { type BadPath, walk } from './walk.ts';

export interface ScanOptions {
  readonly root: string;
  readonly entries: DirstateEntries;
  readonly matcher: Matcher;
  /** If this is given, the untracked files that it lets through are found too. */
  readonly ignore: Ignore | undefined;
  readonly runnerFor: (fileCount: number) => Runner;
}

/** The paths that deserve a closer look. Any other is clean if its entry has a stamp, and otherwise absent or ignored. */
export interface Suspects {
  readonly paths: readonly RepoPath[];
  readonly unreadable: readonly BadPath[];
}

const BATCH_FILES = 2048;
/** One `lstat` is so little work that it takes this many to pay for starting threads. */
const FEWEST_BATCHES_FOR_WORKERS = 10;
const BATCHES_FOR_EACH_THREAD = 2;

/** Looks at every file that matches. Workers check the stamps while this thread lists the folders, and then it joins them. */
export async function scan(options: ScanOptions, signal: AbortSignal): Promise<Suspects> {
  const batches = batchesOf(options);
  const runner =
    batches.length < FEWEST_BATCHES_FOR_WORKERS ? THIS_THREAD : options.runnerFor(batches.length * BATCH_FILES);
  const paths: RepoPath[] = [];
  let unreadable: BadPath[] = [];
  const checkStamps = async (where: Runner): Promise<void> => {
    for (let batch = batches.pop(); batch; batch = batches.pop()) {
      paths.push(...(await where.run(CHECK_STAMPS, batch)));
      await checkpoint(signal);
    }
  };
  const workHere = async (): Promise<void> => {
    if (options.ignore) unreadable = await findUntracked(options, options.ignore, (path) => paths.push(path), signal);
    await checkStamps(THIS_THREAD);
  };
  const lanes = runner === THIS_THREAD ? 0 : Math.max(runner.width - 1, 1) * BATCHES_FOR_EACH_THREAD;
  await allFinished([...Array.from({ length: lanes }, () => checkStamps(runner)), workHere()]);
  return { paths, unreadable };
}

function batchesOf({ root, entries, matcher }: ScanOptions): StampBatch[] {
  let batch: StampBatch = { root, paths: [], stamps: [] };
  const batches = [batch];
  for (const [path, entry] of entries) {
    if (!matcher.matches(path)) continue;
    if (batch.paths.length === BATCH_FILES) {
      batch = { root, paths: [], stamps: [] };
      batches.push(batch);
    }
    addToBatch(batch, path, entry);
  }
  return batches;
}

function findUntracked(
  { root, entries, matcher }: ScanOptions,
  ignore: Ignore,
  found: (path: RepoPath) => void,
  signal: AbortSignal,
): Promise<BadPath[]> {
  const enter = (folder: RepoPath) => (matcher.always || matcher.visit(folder) !== 'none') && !ignore.covers(folder);
  const file = (path: RepoPath): void => {
    if (!entries.has(path) && matcher.matches(path) && !ignore.covers(path)) found(path);
  };
  const disk = new DiskView(root);
  for (const path of matcher.roots) if (disk.visibleFile(path)) file(path);
  const starts = matcher.roots.filter((path) => disk.isVisibleFolder(path) && enter(path));
  return walk(root, starts, { enter, file }, signal);
}
