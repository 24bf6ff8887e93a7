import { allFinished, checkpoint, parentPath, type RepoPath, type TaskRunner, THIS_THREAD } from '@shoal/core';
import type { IgnoreMatcher, Matcher } from '@shoal/match';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { CHECK_STAMPS, groupByFolder, type StampedFolder } from './stamps.ts';
import { UntrackedSearch } from './untracked.ts';
import type { BadPath } from './walk.ts';

export interface ScanOptions {
  readonly entries: DirstateEntries;
  readonly matcher: Matcher;
  /** If this is given, the scan also finds the untracked files that it does not ignore. */
  readonly ignore: IgnoreMatcher | undefined;
  /** Returns worker threads that share the work with this thread. It is called only for a large scan. */
  readonly workers: () => TaskRunner;
}

/**
 * The paths that status has to examine. Any other path is clean if its entry has a stamp, and otherwise absent or
 * ignored.
 */
export interface Candidates {
  readonly paths: readonly RepoPath[];
  readonly unreadable: readonly BadPath[];
}

const BATCH_FILES = 2048;
/** One `lstat` is so cheap that only this many batches make up for the cost of starting threads. */
const MIN_BATCHES_FOR_WORKERS = 10;
const BATCHES_FOR_EACH_THREAD = 2;

/**
 * Checks every file that matches. Workers compare stamps while this thread lists the folders, and then it compares
 * stamps too.
 */
export async function scan(root: string, options: ScanOptions, signal: AbortSignal): Promise<Candidates> {
  const { entries, matcher, ignore } = options;
  const groups = groupByFolder(entries, matcher.matches);
  const batches = batchesOf(groups.values());
  const runner = batches.length < MIN_BATCHES_FOR_WORKERS ? THIS_THREAD : options.workers();
  const changed: RepoPath[] = [];
  const checkStamps = async (where: TaskRunner): Promise<void> => {
    for (let folders = batches.pop(); folders; folders = batches.pop()) {
      for (const path of await where.run(CHECK_STAMPS, { root, folders })) changed.push(path);
      await checkpoint(signal);
    }
  };
  const search = ignore && new UntrackedSearch(root, groups, matcher, ignore);
  const workHere = async (): Promise<void> => {
    await search?.listFolders(signal);
    await checkStamps(THIS_THREAD);
  };
  const lanes = runner === THIS_THREAD ? 0 : runner.width * BATCHES_FOR_EACH_THREAD;
  await allFinished([...Array.from({ length: lanes }, () => checkStamps(runner)), workHere()]);
  await search?.recheck(new Set(changed.map(parentPath)), signal);
  return { paths: changed.concat(search?.found ?? []), unreadable: search?.unreadable ?? [] };
}

function batchesOf(groups: Iterable<StampedFolder>): StampedFolder[][] {
  const batches: StampedFolder[][] = [];
  let files = BATCH_FILES;
  for (const group of groups) {
    if (files >= BATCH_FILES) {
      batches.push([]);
      files = 0;
    }
    batches.at(-1)?.push(group);
    files += group.paths.length;
  }
  return batches;
}
