import { allFinished, checkpoint, parentPath, type RepoPath, type Runner, THIS_THREAD } from '@shoal/core';
import type { Ignore, Matcher } from '@shoal/match';
import type { DirstateEntries } from '../dirstate/entries.ts';
import { childPath, DiskView } from '../disk.ts';
import { CHECK_STAMPS, groupByFolder, type StampedFolder } from './stamps.ts';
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
  const { root, entries, matcher, ignore } = options;
  const groups = groupByFolder(entries, matcher.matches);
  const batches = batchesOf(groups.values());
  const runner =
    batches.length < FEWEST_BATCHES_FOR_WORKERS ? THIS_THREAD : options.runnerFor(batches.length * BATCH_FILES);
  const paths: RepoPath[] = [];
  const listings = new Map<RepoPath, string[]>();
  let unreadable: BadPath[] = [];
  const checkStamps = async (where: Runner): Promise<void> => {
    for (let folders = batches.pop(); folders; folders = batches.pop()) {
      for (const path of await where.run(CHECK_STAMPS, { root, folders })) paths.push(path);
      await checkpoint(signal);
    }
  };
  const workHere = async (): Promise<void> => {
    if (ignore) unreadable = await listFolders(options, ignore, listings, signal);
    await checkStamps(THIS_THREAD);
  };
  const lanes = runner === THIS_THREAD ? 0 : Math.max(runner.width - 1, 1) * BATCHES_FOR_EACH_THREAD;
  await allFinished([...Array.from({ length: lanes }, () => checkStamps(runner)), workHere()]);
  if (!ignore) return { paths, unreadable };

  const disk = new DiskView(root);
  const named = matcher.roots.filter((path) => disk.visibleFile(path) && !entries.has(path));
  const untracked = [...named, ...strangers(listings, groups, new Set(paths.map(parentPath)))];
  return { paths: paths.concat(untracked.filter((path) => matcher.matches(path) && !ignore.covers(path))), unreadable };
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

function listFolders(
  { root, matcher }: ScanOptions,
  ignore: Ignore,
  listings: Map<RepoPath, string[]>,
  signal: AbortSignal,
): Promise<BadPath[]> {
  const enter = (folder: RepoPath) => (matcher.always || matcher.visit(folder) !== 'none') && !ignore.covers(folder);
  const disk = new DiskView(root);
  const starts = matcher.roots.filter((path) => disk.isVisibleFolder(path) && enter(path));
  return walk(root, starts, { enter, list: (folder, names) => listings.set(folder, names) }, signal);
}

/** The listed files that are in no group. Where every file of a group has its stamp, equal counts show that there is none. */
function* strangers(
  listings: ReadonlyMap<RepoPath, readonly string[]>,
  groups: ReadonlyMap<RepoPath, StampedFolder>,
  disturbed: ReadonlySet<RepoPath>,
): Generator<RepoPath> {
  for (const [folder, names] of listings) {
    const paths = groups.get(folder)?.paths ?? [];
    if (names.length === paths.length && !disturbed.has(folder)) continue;
    const known = new Set(paths);
    yield* names.map((name) => childPath(folder, name)).filter((path) => !known.has(path));
  }
}
