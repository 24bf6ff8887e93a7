import type { Stats } from 'node:fs';
import {
  type Context,
  EVERY_FILE,
  type FileKey,
  HG_FOLDER,
  NULL_REV,
  type RepoPath,
  type Rev,
  ROOT_PATH,
} from '@shoal/core';
import { type Contents, isOnDisk, isStartOnDisk, peekFiles } from '@shoal/files';
import { interruptedTargets, type Repo, refuseStaleNarrowSpec } from '@shoal/repo';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import {
  auditPath,
  compareStats,
  type Dirstate,
  type DirstateEntry,
  FoldMap,
  flagOfMode,
  isAdded,
  isTracked,
  StatSnapshot,
  type WorkingView,
} from '@shoal/worktree';
import type { LocalFile, LocalFileStates, LocalState } from '../plan/local-file.ts';

/** A revision to compare a file with, and the state that a match proves. */
interface PendingComparison extends FileKey {
  readonly file: LocalFile;
  readonly proves: 'clean' | 'leftover';
}

/** The working copy as one update or merge sees it. Each file is examined once, when it is first asked for. */
export class LocalFiles implements LocalFileStates {
  readonly dirstate: Dirstate;
  readonly parent: Rev;
  readonly manifest: Manifest;
  /** The paths that interrupted updates were changing, each with the revisions that they may have written there. */
  readonly interruptedWrites = new Map<RepoPath, ManifestEntry[]>();
  /** Whether there is no parent and no file at all, as before a first checkout. */
  readonly isBlank: boolean;
  private disk: WorkingView;
  private readonly files = new Map<RepoPath, LocalFile>();
  private readonly tracked: FoldMap;
  private readonly isSparse: boolean;
  private readonly wasInterrupted: boolean;
  private pending: PendingComparison[] = [];

  /** `diffScope` matches the files that an interrupted update may have touched. */
  constructor(
    private readonly repo: Repo,
    diffScope = EVERY_FILE,
  ) {
    refuseStaleNarrowSpec(repo);
    [this.parent] = repo.workingParents();
    this.dirstate = repo.dirstate.read();
    this.manifest = repo.manifest(this.parent);
    this.disk = repo.workingCopy.view();
    this.tracked = FoldMap.ofTracked(repo.workingCopy.view(), this.dirstate.entries);
    this.isSparse = repo.isSparse;
    const targets = interruptedTargets(repo);
    this.wasInterrupted = targets.length > 0;
    const isUnused = this.parent === NULL_REV && this.dirstate.entries.size === 0 && !this.wasInterrupted;
    this.isBlank = isUnused && this.disk.list(ROOT_PATH).every((name) => name === HG_FOLDER);
    for (const target of targets) {
      for (const { path, after } of this.manifest.diff(repo.manifest(target), diffScope)) {
        this.interruptedWrites.set(path, (this.interruptedWrites.get(path) ?? []).concat(after ?? []));
      }
    }
    for (const path of this.interruptedWrites.keys()) this.get(path);
    // A copy must follow its source, and an added file may have to follow its folder.
    for (const [path, entry] of this.dirstate.entries.nonNormal())
      if (isAdded(entry) || entry.copySource) this.get(path);
  }

  get(path: RepoPath): LocalFile {
    return this.files.get(path) ?? this.examine(path, this.manifest.get(path));
  }

  /** The stats that the file had when it was first examined. */
  statsOf(path: RepoPath): Stats | undefined {
    return this.isBlank ? undefined : this.get(path).stats;
  }

  /** Like `get`, for a caller that already has the file's entry in the parent's manifest. */
  examine(path: RepoPath, committed: ManifestEntry | undefined): LocalFile {
    const known = this.files.get(path);
    if (known) return known;
    auditPath(path);
    const [entry, stats] = [this.dirstate.entries.get(path), this.disk.file(path)];
    const isOutside = this.isSparse && committed !== undefined && !entry;
    const changed = this.interruptedWrites.get(path);
    const attempted = isOutside && stats && this.wasInterrupted ? [committed, ...(changed ?? [])] : changed;
    const state = attempted && !stats ? 'leftover' : stateByStats(entry, stats);
    const file: LocalFile = { path, committed, entry, stats, isOutside, state };
    this.files.set(path, file);
    if (!stats || state === 'clean') return file;
    for (const { node } of attempted ?? []) this.pending.push({ path, node, file, proves: 'leftover' });
    if (entry && committed?.flag === flagOfMode(stats.mode) && compareStats(entry, stats) === 'unsure') {
      this.pending.push({ path, node: committed.node, file, proves: 'clean' });
    }
    return file;
  }

  /** Whether `path` is not tracked, and only another spelling of a file that is. */
  isAlias(path: RepoPath): boolean {
    return !isTracked(this.dirstate.entries.get(path)) && this.tracked.aliasOf(path) !== undefined;
  }

  /** Forgets what is known of `paths`, after they have been written. */
  invalidate(paths: readonly RepoPath[]): void {
    this.disk = this.repo.workingCopy.view();
    for (const path of paths) this.files.delete(path);
  }

  /**
   * Refuses if any of `paths` was written after it was examined. A first checkout needs no check: it only creates
   * files, and fails if one exists.
   */
  refuseConcurrentWrites(paths: readonly RepoPath[]): void {
    if (this.isBlank) return;
    const snapshot = new StatSnapshot(this.repo.workingCopy);
    for (const path of paths) snapshot.set(path, this.get(path).stats);
    snapshot.refuseWrites('update');
  }

  examined(): LocalFile[] {
    return [...this.files.values()];
  }

  /** The revisions that `compareUnsure` will read. */
  get toCompare(): readonly FileKey[] {
    return this.pending;
  }

  /** Compares the contents of the examined files whose state `lstat` could not decide, and updates their state. */
  async compareUnsure(context: Context): Promise<void> {
    const comparisons = this.pending;
    this.pending = [];
    for await (const [comparison, contents] of peekFiles(this.repo, comparisons, context)) {
      const { file, proves } = comparison;
      const holds =
        proves === 'leftover' && file.stats
          ? isStartOnDisk(this.repo, comparison, file.stats, contents, context)
          : this.hasContents(file.path, contents, context);
      if (await holds) file.state = proves;
    }
  }

  async hasContents(path: RepoPath, contents: Contents, context: Context): Promise<boolean> {
    const { stats } = this.get(path);
    return stats !== undefined && (await isOnDisk(this.disk, path, stats, contents, context));
  }

  read(path: RepoPath): Buffer {
    const { stats } = this.get(path);
    return stats ? this.disk.read(path, stats) : Buffer.alloc(0);
  }
}

function stateByStats(entry: DirstateEntry | undefined, stats: Stats | undefined): LocalState {
  if (!entry) return stats ? 'untracked' : 'absent';
  if (!entry.tracked) return 'removed';
  if (!stats) return 'missing';
  return compareStats(entry, stats) === 'clean' ? 'clean' : 'changed';
}
