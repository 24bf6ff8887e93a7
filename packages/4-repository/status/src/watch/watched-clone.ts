import { isDeepStrictEqual } from 'node:util';
import { layoutOf, type RepoPath, ROOT_PATH, type TaskRunner } from '@shoal/core';
import { IgnoreMatcher, type IgnorePattern, matchTrees } from '@shoal/match';
import { scopeOf, type WatchQuery } from '@shoal/repo';
import {
  compareStats,
  type Dirstate,
  DirstateFile,
  DiskSpelling,
  diskWorkingCopy,
  FoldMap,
  foldersOf,
  type WatchBackend,
  Watcher,
  type WorkingCopy,
  type WorkingView,
} from '@shoal/worktree';
import { SweepSchedule, sweep } from './sweep.ts';

export interface WatchOptions {
  readonly workers: () => TaskRunner;
  /** By default, the best that the system has. */
  readonly backend?: WatchBackend;
}

/**
 * What is known since the last full scan. A path outside `candidates` is clean, absent or ignored, or has an event
 * pending.
 */
interface WatchState {
  readonly watcher: Watcher;
  readonly patterns: (Pick<WatchQuery, 'sparse'> & { readonly ignore: readonly IgnorePattern[] }) | undefined;
  readonly ignore: IgnoreMatcher | undefined;
  /** Every folder that has held a tracked file. These are watched even if they are ignored. */
  readonly trackedFolders: Set<RepoPath>;
  /**
   * The files and folders that have been tracked. Events use the disk's spelling, which this maps to the dirstate's.
   */
  readonly spellings: FoldMap;
  dirstate: Dirstate;
  suspects: RepoPath[];
  /** The folders to scan at the next query. */
  unscanned: RepoPath[];
}

/**
 * A restart costs a scan of the whole working copy, and the cause of a failure, such as the limit on watches, tends to
 * last.
 */
const RETRY_AFTER_MS = 60_000;

/**
 * Watches one clone's working copy until it is disposed of. It takes no lock, and writes nothing but the watcher's
 * cookie.
 */
export class WatchedClone implements AsyncDisposable {
  /** How many full scans it has started. */
  fullScans = 0;
  private readonly workingCopy: WorkingCopy;
  private readonly dirstate: DirstateFile;
  private knowledge: WatchState | undefined;
  /** Files that have changed without an event, and so may do so again. Every query checks them. */
  private readonly unreported = new Set<RepoPath>();
  private readonly sweeps = new SweepSchedule({
    files: () => this.knowledge?.dirstate.entries.size ?? 0,
    lastEventAt: () => this.knowledge?.watcher.lastEventAt ?? -Infinity,
    sweep: (signal) => this.sweep(signal),
  });
  private failedAt = -Infinity;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly root: string,
    private readonly options: WatchOptions,
  ) {
    this.workingCopy = diskWorkingCopy(root);
    this.dirstate = new DirstateFile(layoutOf(root));
  }

  /**
   * The paths that may differ from the dirstate or are unknown, as of now. After `undefined` or an error, the caller
   * must scan.
   */
  candidates(query: WatchQuery, signal: AbortSignal): Promise<RepoPath[] | undefined> {
    return this.inTurn(() => this.answer(query, signal)).finally(() => this.sweeps.noteQuestion());
  }

  /** Checks every tracked file, between queries, for changes that caused no event. */
  async sweep(signal: AbortSignal): Promise<void> {
    const known = this.knowledge;
    if (!known) return;
    const isNews = () => {
      const told = new Set(known.suspects);
      return (path: RepoPath) => !told.has(path) && !this.unreported.has(path);
    };
    const found = (await sweep(this.workingCopy.view(), known.dirstate.entries, signal)).filter(isNews());
    if (found.length === 0) return;
    await this.inTurn(async () => {
      if (this.knowledge !== known) return;
      // The events for these files may just not have arrived yet.
      if (!(await this.catchUp(known))) return this.forget();
      const [disk, awaited] = [this.workingCopy.view(), matchTrees(known.unscanned)];
      for (const path of found.filter(isNews()))
        if (!awaited.matches(path) && isSuspect(known, disk, path)) this.unreported.add(path);
    });
  }

  /**
   * Reads a changed dirstate now, so that the next query need not. A failure is ignored, since that query runs into it
   * again.
   */
  readAhead(): void {
    this.turn = this.turn.then(() => this.knowledge && this.followDirstate(this.knowledge)).catch(() => {});
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.sweeps[Symbol.dispose]();
    await this.turn;
    await this.forget();
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.turn.then(work);
    // A task that failed halfway has consumed events without acting on them, so the state is no longer valid.
    this.turn = result.catch(() => this.forget()).catch(() => {});
    return result;
  }

  private async answer({ version, ignore, sparse }: WatchQuery, signal: AbortSignal): Promise<RepoPath[] | undefined> {
    if (performance.now() - this.failedAt < RETRY_AFTER_MS) return undefined;
    const old = this.knowledge;
    const patterns = ignore ? { ignore, sparse } : old?.patterns;
    const isCurrent = old && isDeepStrictEqual(patterns, old.patterns) && (await this.catchUp(old));
    const known = isCurrent ? old : await this.startOver(patterns);

    const { entries } = known.dirstate;
    let found: readonly RepoPath[] = [];
    if (known.unscanned.length > 0) {
      const matcher = matchTrees(known.unscanned);
      const { workers } = this.options;
      const { paths, unreadable } = await this.workingCopy.scan(
        { entries, matcher, ignore: known.ignore, workers },
        signal,
      );
      found = paths;
      known.unscanned = unreadable.map(({ path }) => path);
    }
    const disk = this.workingCopy.view();
    for (const path of this.unreported) if (!entries.has(path)) this.unreported.delete(path);
    known.suspects = [...new Set([...known.suspects, ...found, ...this.unreported])].filter((path) =>
      isSuspect(known, disk, path),
    );
    if (known.dirstate.version !== version || known.unscanned.length > 0) return undefined;
    return ignore ? known.suspects : known.suspects.filter((path) => entries.has(path));
  }

  /**
   * Applies the pending events and any change to the dirstate, whoever wrote it. Returns false if the watch must
   * restart.
   */
  private async catchUp(known: WatchState): Promise<boolean> {
    const events = await known.watcher.takeChanges();
    if (!events) return false;
    const [disk, spelling] = [this.workingCopy.view(), new DiskSpelling(this.workingCopy.view())];
    if (!this.followDirstate(known)) return false;
    const changes = events.concat(
      events.flatMap((path) => (spelling.mayFold(path) ? known.spellings.lookalikesOf(path) : [])),
    );
    known.suspects = known.suspects.concat(changes);
    const isFolder = (path: RepoPath) =>
      known.trackedFolders.has(path) || (isWatched(known, path) && disk.isVisibleFolder(path));
    known.unscanned = known.unscanned.concat(changes.filter(isFolder));
    return true;
  }

  /** Loads the dirstate if it has changed. Returns false if it has files in a folder that is not watched. */
  private followDirstate(known: WatchState): boolean {
    if (this.dirstate.version() === known.dirstate.version) return true;
    const dirstate = this.dirstate.read();
    const rewritten = known.dirstate.entries.changedIn(dirstate.entries);
    const folders = [...foldersOf(rewritten).keys()];
    for (const folder of folders) {
      if (!isWatched(known, folder)) return false;
      known.trackedFolders.add(folder);
    }
    known.spellings.add([...rewritten, ...folders]);
    known.dirstate = dirstate;
    known.suspects = [...new Set(known.suspects.concat(rewritten))];
    return true;
  }

  /** The watch starts before the scan does, so that no change falls between the two. */
  private async startOver(patterns: WatchState['patterns']): Promise<WatchState> {
    await this.forget();
    const dirstate = this.dirstate.read();
    const scope = {
      ignore: patterns && new IgnoreMatcher(patterns.ignore, scopeOf(this.root, patterns.sparse)),
      trackedFolders: new Set(foldersOf(dirstate.entries.keys()).keys()),
    };
    const spellings = new FoldMap(this.workingCopy.view(), () => [
      ...(this.knowledge?.dirstate ?? dirstate).entries.keys(),
      ...scope.trackedFolders,
    ]);
    const isSpelledOtherwise = (folder: RepoPath) =>
      new DiskSpelling(this.workingCopy.view()).mayFold(folder) && spellings.lookalikesOf(folder).length > 0;
    try {
      const wants = (folder: RepoPath) => isWatched(scope, folder) || isSpelledOtherwise(folder);
      const watcher = await Watcher.start(this.root, wants, this.options.backend);
      this.fullScans++;
      this.knowledge = { ...scope, spellings, watcher, patterns, dirstate, suspects: [], unscanned: [ROOT_PATH] };
      return this.knowledge;
    } catch (error) {
      this.failedAt = performance.now();
      throw error;
    }
  }

  private async forget(): Promise<void> {
    const watcher = this.knowledge?.watcher;
    this.knowledge = undefined;
    await watcher?.[Symbol.asyncDispose]();
  }
}

function isWatched(
  { ignore, trackedFolders }: Pick<WatchState, 'ignore' | 'trackedFolders'>,
  folder: RepoPath,
): boolean {
  return trackedFolders.has(folder) || (ignore !== undefined && !ignore.covers(folder));
}

function isSuspect({ dirstate, ignore }: WatchState, disk: WorkingView, path: RepoPath): boolean {
  const stats = disk.visibleFile(path);
  const entry = dirstate.entries.get(path);
  if (entry) return !stats || compareStats(entry, stats) !== 'clean';
  return stats !== undefined && ignore?.covers(path) === false && disk.nestedRepoAround(path) === undefined;
}
