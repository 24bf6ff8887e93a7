import { isDeepStrictEqual } from 'node:util';
import { layoutOf, type RepoPath, ROOT_PATH, type TaskRunner } from '@shoal/core';
import { IgnoreMatcher, type IgnorePattern, matchTrees } from '@shoal/match';
import { scopeOfSparseConfig, type WatchQuery } from '@shoal/repo';
import {
  compareStats,
  type Dirstate,
  type DirstateEntry,
  DirstateFile,
  DiskSpelling,
  diskWorkingCopy,
  FoldMap,
  foldersOf,
  UNKNOWN,
  type WatchBackend,
  Watcher,
  type WorkingCopy,
  type WorkingView,
} from '@shoal/worktree';
import { EditLog, type Edits } from './edit-log.ts';
import { findStaleStamps, SweepSchedule } from './sweep.ts';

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
  candidates: RepoPath[];
  /** The folders to scan at the next query. */
  unscanned: RepoPath[];
}

/**
 * A restart costs a scan of the whole working copy, and the cause of a failure, such as the limit on watches, tends to
 * last.
 */
const RETRY_AFTER_MS = 60_000;

/**
 * Watches one clone's working copy until it is disposed of. It takes no lock, and leaves no file
 * behind.
 */
export class WatchedClone implements AsyncDisposable {
  /** How many full scans it has started. */
  fullScans = 0;
  private readonly workingCopy: WorkingCopy;
  private readonly dirstate: DirstateFile;
  private state: WatchState | undefined;
  /** Files that have changed without an event, and so may do so again. Every query checks them. */
  private readonly unreported = new Set<RepoPath>();
  private readonly sweeps = new SweepSchedule({
    files: () => this.state?.dirstate.entries.size ?? 0,
    lastEventAt: () => this.state?.watcher.lastEventAt ?? -Infinity,
    sweep: (signal) => this.sweep(signal),
  });
  private readonly edits = new EditLog();
  private failedAt = -Infinity;
  private queue: Promise<unknown> = Promise.resolve();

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
    return this.enqueue(() => this.answer(query, signal)).finally(() => this.sweeps.noteQuery());
  }

  /** What is new since the last call, as far as events have arrived. `undefined` if nothing is. It writes no file. */
  takeEdits(): Promise<Edits | undefined> {
    return this.enqueue(async () => {
      const { state } = this;
      if (!state) return undefined;
      if (!this.reloadDirstate(state)) return void (await this.reset());
      const disk = this.workingCopy.view();
      // A folder that is moved or removed has one event for all of its files.
      const isEdited = (path: RepoPath) =>
        state.dirstate.entries.has(path)
          ? isCandidate(state, disk, path)
          : state.trackedFolders.has(path) && path !== ROOT_PATH && !disk.isVisibleFolder(path);
      return this.edits.take(state.dirstate.p1, isEdited);
    });
  }

  /** When the watcher last saw a change, by `performance.now()`. `undefined` if changes may go unseen. */
  get lastEventAt(): number | undefined {
    const watcher = this.state?.watcher;
    return watcher && !watcher.isLost ? watcher.lastEventAt : undefined;
  }

  /** Checks every tracked file, between queries, for changes that caused no event. */
  async sweep(signal: AbortSignal): Promise<void> {
    const state = this.state;
    if (!state) return;
    const isUnreported = () => {
      const reported = new Set(state.candidates);
      return (path: RepoPath) => !reported.has(path) && !this.unreported.has(path);
    };
    const found = (await findStaleStamps(this.workingCopy.view(), state.dirstate.entries, signal)).filter(
      isUnreported(),
    );
    if (found.length === 0) return;
    await this.enqueue(async () => {
      if (this.state !== state) return;
      // The events for these files may just not have arrived yet.
      if (!(await this.applyEvents(state))) return this.reset();
      const [disk, toScan] = [this.workingCopy.view(), matchTrees(state.unscanned)];
      for (const path of found.filter(isUnreported()))
        if (!toScan.matches(path) && isCandidate(state, disk, path)) this.unreported.add(path);
    });
  }

  /**
   * Reads a changed dirstate now, so that the next query need not. A failure is ignored, since that query runs into it
   * again.
   */
  readAhead(): void {
    this.queue = this.queue.then(() => this.state && this.reloadDirstate(this.state)).catch(() => {});
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.sweeps[Symbol.dispose]();
    await this.queue;
    await this.reset();
  }

  private enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(work);
    // A task that failed halfway has consumed events without acting on them, so the state is no longer valid.
    this.queue = result.catch(() => this.reset()).catch(() => {});
    return result;
  }

  private async answer({ version, ignore, sparse }: WatchQuery, signal: AbortSignal): Promise<RepoPath[] | undefined> {
    if (performance.now() - this.failedAt < RETRY_AFTER_MS) return undefined;
    const old = this.state;
    const patterns = ignore ? { ignore, sparse } : old?.patterns;
    const isCurrent = old && isDeepStrictEqual(patterns, old.patterns) && (await this.applyEvents(old));
    const state = isCurrent ? old : await this.restart(patterns);

    const { entries } = state.dirstate;
    let found: readonly RepoPath[] = [];
    if (state.unscanned.length > 0) {
      const matcher = matchTrees(state.unscanned);
      const { workers } = this.options;
      const { paths, unreadable } = await this.workingCopy.scan(
        { entries, matcher, ignore: state.ignore, workers },
        signal,
      );
      found = paths;
      state.unscanned = unreadable.map(({ path }) => path);
    }
    const disk = this.workingCopy.view();
    for (const path of this.unreported) if (!entries.has(path)) this.unreported.delete(path);
    state.candidates = [...new Set([...state.candidates, ...found, ...this.unreported])].filter((path) =>
      isCandidate(state, disk, path),
    );
    for (const path of state.candidates) if (showsEdit(entries.get(path), disk, path)) this.edits.note(path);
    if (state.dirstate.version !== version || state.unscanned.length > 0) return undefined;
    return ignore ? state.candidates : state.candidates.filter((path) => entries.has(path));
  }

  /**
   * Applies the pending events and any change to the dirstate, whoever wrote it. Returns false if the watch must
   * restart.
   */
  private async applyEvents(state: WatchState): Promise<boolean> {
    const events = await state.watcher.takeChanges();
    if (!events) return false;
    const [disk, spelling] = [this.workingCopy.view(), new DiskSpelling(this.workingCopy.view())];
    if (!this.reloadDirstate(state)) return false;
    const changes = events.concat(
      events.flatMap((path) => (spelling.mayFold(path) ? state.spellings.foldedMatchesOf(path) : [])),
    );
    state.candidates = state.candidates.concat(changes);
    const isFolder = (path: RepoPath) =>
      state.trackedFolders.has(path) || (isWatched(state, path) && disk.isVisibleFolder(path));
    state.unscanned = state.unscanned.concat(changes.filter(isFolder));
    return true;
  }

  /** Loads the dirstate if it has changed. Returns false if it has files in a folder that is not watched. */
  private reloadDirstate(state: WatchState): boolean {
    if (this.dirstate.version() === state.dirstate.version) return true;
    const dirstate = this.dirstate.read();
    const rewritten = state.dirstate.entries.changedIn(dirstate.entries);
    const folders = [...foldersOf(rewritten).keys()];
    for (const folder of folders) {
      if (!isWatched(state, folder)) return false;
      state.trackedFolders.add(folder);
    }
    state.spellings.add([...rewritten, ...folders]);
    state.dirstate = dirstate;
    state.candidates = [...new Set(state.candidates.concat(rewritten))];
    return true;
  }

  /** The watch starts before the scan does, so that no change falls between the two. */
  private async restart(patterns: WatchState['patterns']): Promise<WatchState> {
    await this.reset();
    const dirstate = this.dirstate.read();
    const scope = {
      ignore: patterns && new IgnoreMatcher(patterns.ignore, scopeOfSparseConfig(this.root, patterns.sparse)),
      trackedFolders: new Set(foldersOf(dirstate.entries.keys()).keys()),
    };
    const spellings = new FoldMap(this.workingCopy.view(), () => [
      ...(this.state?.dirstate ?? dirstate).entries.keys(),
      ...scope.trackedFolders,
    ]);
    const isSpelledOtherwise = (folder: RepoPath) =>
      new DiskSpelling(this.workingCopy.view()).mayFold(folder) && spellings.foldedMatchesOf(folder).length > 0;
    try {
      const wants = (folder: RepoPath) => isWatched(scope, folder) || isSpelledOtherwise(folder);
      const watcher = await Watcher.start(this.root, wants, this.options.backend);
      watcher.onChange = (path) => this.edits.note(path);
      this.fullScans++;
      this.state = { ...scope, spellings, watcher, patterns, dirstate, candidates: [], unscanned: [ROOT_PATH] };
      return this.state;
    } catch (error) {
      this.failedAt = performance.now();
      throw error;
    }
  }

  private async reset(): Promise<void> {
    const watcher = this.state?.watcher;
    this.state = undefined;
    await watcher?.[Symbol.asyncDispose]();
  }
}

function isWatched(
  { ignore, trackedFolders }: Pick<WatchState, 'ignore' | 'trackedFolders'>,
  folder: RepoPath,
): boolean {
  return trackedFolders.has(folder) || (ignore !== undefined && !ignore.covers(folder));
}

function isCandidate({ dirstate, ignore }: WatchState, disk: WorkingView, path: RepoPath): boolean {
  const stats = disk.visibleFile(path);
  const entry = dirstate.entries.get(path);
  if (entry) return !stats || compareStats(entry, stats) !== 'clean';
  return stats !== undefined && ignore?.covers(path) === false && disk.nestedRepoAround(path) === undefined;
}

/** Whether a candidate differs from what the dirstate recorded. A file that was just checked out has no time to differ from. */
function showsEdit(entry: DirstateEntry | undefined, disk: WorkingView, path: RepoPath): boolean {
  if (!entry) return false;
  const stats = entry.mtime === UNKNOWN ? disk.visibleFile(path) : undefined;
  return !stats || compareStats(entry, stats) === 'changed';
}
