import { hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { fileContents, ignoringError, ignoringIoErrors, type Node, NULL_NODE, type RepoPath } from '@shoal/core';
import { LARGEST_IN_MEMORY } from '@shoal/files';
import type { Repo, UpcomingWrite } from '@shoal/repo';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import { readSparseFile } from '@shoal/status';
import { auditPath, compareStats, type Dirstate, flagOfMode, type WorkingView } from '@shoal/worktree';
import type { FileChanges, FileVersion, Mark, Position } from '../log/entry.ts';
import { diskSize, type ObjectFolder, objectName } from '../log/objects.ts';

const ABSENT: FileVersion = { kind: 'absent' };
const FIRST_PARENT: FileVersion = { kind: 'first-parent' };
const SECOND_PARENT: FileVersion = { kind: 'second-parent' };

export function marksOf({ entries }: Pick<Dirstate, 'entries'>): Mark[] {
  return entries
    .nonNormal()
    .filter(([, entry]) => !entry.tracked || !entry.inFirstParent || entry.fromMerge || entry.copySource)
    .map(([path, { tracked, inFirstParent, fromMerge, copySource }]) => ({
      path,
      tracked,
      inFirstParent,
      fromMerge,
      copySource,
    }));
}

export function sparseRulesHash(repo: Repo): string | undefined {
  const rules = repo.isSparse ? readSparseFile(repo.layout) : undefined;
  return rules && hash('sha1', rules);
}

/**
 * Follows a command's changes to the working files and the dirstate. It looks only at the files that are about to be
 * written, so it needs no status, and costs a commit nothing.
 */
export class FileWatch {
  private readonly before = new Map<RepoPath, FileVersion>();
  private readonly lastWrites = new Map<RepoPath, UpcomingWrite>();
  private unedited: ReadonlySet<RepoPath> = new Set();
  private start: Pick<Dirstate, 'entries'> | undefined;
  private marksAfter: Mark[] | undefined;
  private wasCheckout = false;
  private room: number;

  constructor(
    private readonly repo: Repo,
    private readonly objects: ObjectFolder,
    private readonly parents: Position['parents'],
  ) {
    this.room = repo.config.get('shoal.oplogedits');
  }

  /** The dirstate as the command found it. Call this before the first change to it or to a file. */
  startingDirstate(): Pick<Dirstate, 'entries'> {
    this.start ??= this.repo.dirstate.read();
    return this.start;
  }

  beforeCheckout(clean: Iterable<RepoPath>): void {
    this.wasCheckout = true;
    this.unedited = new Set(clean);
  }

  beforeDirstateWrite(dirstate: Dirstate): void {
    // A commit has linked the file for `rollback`, which changes its version, so it would be read and parsed again.
    if (dirstate.version !== undefined) this.start ??= { entries: dirstate.entries.unedited() };
    this.startingDirstate();
    this.marksAfter = marksOf(dirstate);
    this.unedited = new Set();
  }

  beforeWrites(files: readonly UpcomingWrite[]): void {
    // A backup may lie outside the working copy.
    const inside = files.filter(({ path }) => this.before.has(path) || isInWorkingCopy(path));
    const fresh = inside.filter(({ path }) => !this.before.has(path));
    if (fresh.length > 0) this.examine(fresh);
    for (const file of inside) this.lastWrites.set(file.path, file);
  }

  /** `parents` are those that the working copy has now. */
  changes(parents: Position['parents']): FileChanges {
    const after = this.versionsNow(parents);
    const listed = (versions: ReadonlyMap<RepoPath, FileVersion>) =>
      [...versions].filter(([, version]) => version !== FIRST_PARENT);
    const marks = this.start ? marksOf(this.start) : [];
    return {
      written: [...this.before.keys()],
      versions: { before: listed(this.before), after: listed(after) },
      marks: { before: marks, after: this.marksAfter ?? marks },
      wasCheckout: this.wasCheckout,
      sparseRules: sparseRulesHash(this.repo),
    };
  }

  private examine(files: readonly UpcomingWrite[]): void {
    const [{ entries }, [parent]] = [this.startingDirstate(), this.repo.dirstate.parents()];
    const disk = this.repo.workingCopy.view();
    const [first, second] = [this.manifestOf(this.parents[0]), this.manifestOf(this.parents[1])];
    const present = this.manifestOf(parent);
    // The command may have committed since it began, and then a clean file can hold what was an edit.
    const isAsAtStart = (path: RepoPath) =>
      parent === this.parents[0] || isSameRevision(first()?.get(path), present()?.get(path));
    const versionOf = ({ path, replace }: UpcomingWrite): FileVersion => {
      if (this.unedited.has(path) && isAsAtStart(path)) return FIRST_PARENT;
      const stats = replace === false ? undefined : disk.visibleFile(path);
      if (!stats) return first()?.get(path) || !first() ? ABSENT : FIRST_PARENT;
      const entry = entries.get(path);
      const verdict = entry && compareStats(entry, stats);
      if (verdict === 'clean') return FIRST_PARENT;
      const mayBeCommitted = (verdict === 'unsure' || entry?.fromMerge) && stats.size <= LARGEST_IN_MEMORY;
      const contents =
        stats.size <= this.room || mayBeCommitted ? ignoringIoErrors(() => disk.read(path, stats)) : undefined;
      if (contents && mayBeCommitted && this.holds(first()?.get(path), contents, stats)) return FIRST_PARENT;
      if (contents && mayBeCommitted && this.holds(second()?.get(path), contents, stats)) return SECOND_PARENT;
      const object = contents && stats.size <= this.room && ignoringIoErrors(() => this.objects.save(contents));
      if (!object) return unsaved(stats);
      // Each saved file takes at least a block, which also bounds their number.
      this.room -= diskSize(Math.max(stats.size, 1));
      return { kind: 'contents', object, flag: flagOfMode(stats.mode) };
    };
    for (const file of files) this.before.set(file.path, versionOf(file));
  }

  private versionsNow(parents: Position['parents']): Map<RepoPath, FileVersion> {
    const [first, second] = [this.manifestOf(parents[0]), this.manifestOf(parents[1])];
    const disk = this.repo.workingCopy.view();
    const versionOf = (write: UpcomingWrite): FileVersion => {
      const { path } = write;
      const committed = first()?.get(path);
      if (isSameRevision(committed, write)) return FIRST_PARENT;
      if (parents[1] !== NULL_NODE && isSameRevision(second()?.get(path), write)) return SECOND_PARENT;
      const stats = disk.visibleFile(path);
      if (stats) return describeFile(disk, path, stats);
      return committed ? ABSENT : FIRST_PARENT;
    };
    return new Map([...this.lastWrites].map(([path, write]) => [path, versionOf(write)]));
  }

  /** Read on first use. It is `undefined` if the changeset has been stripped. */
  private manifestOf(node: Node): () => Manifest | undefined {
    let manifest: Manifest | undefined;
    return () => {
      const rev = manifest ? undefined : this.repo.store.changelog.find(node);
      if (rev !== undefined) manifest = this.repo.manifest(rev);
      return manifest;
    };
  }

  /** It fetches nothing, so a revision that is not at hand counts as different. */
  private holds(file: ManifestEntry | undefined, contents: Buffer, stats: Stats): boolean {
    const { files } = this.repo;
    const raw =
      file?.flag === flagOfMode(stats.mode) && !files.openLarge(file) ? files.readStored(file)?.raw : undefined;
    return raw?.flags === 0 && fileContents(raw.bytes).equals(contents);
  }
}

/** Enough to tell later whether the file has changed. */
function describeFile(disk: WorkingView, path: RepoPath, stats: Stats): FileVersion {
  const contents = stats.size <= LARGEST_IN_MEMORY ? ignoringIoErrors(() => disk.read(path, stats)) : undefined;
  return contents ? { kind: 'contents', object: objectName(contents), flag: flagOfMode(stats.mode) } : unsaved(stats);
}

function unsaved({ size, mtimeMs }: Stats): FileVersion {
  return { kind: 'unsaved', size, mtimeMs };
}

function isSameRevision(a: ManifestEntry | undefined, b: UpcomingWrite | undefined): boolean {
  return a !== undefined && a.node === b?.node && a.flag === b.flag;
}

function isInWorkingCopy(path: RepoPath): boolean {
  return (
    ignoringError('unsafe', () => {
      auditPath(path);
      return true;
    }) ?? false
  );
}

/** Whether uncommitted contents were overwritten or deleted. A file that was only renamed has lost nothing. */
export function discardsEdits({ versions }: FileChanges): boolean {
  const after = new Map(versions.after);
  const keyOf = (version: FileVersion | undefined) =>
    version?.kind === 'contents'
      ? version.object
      : version?.kind === 'unsaved'
        ? `${version.size} ${version.mtimeMs}`
        : undefined;
  const elsewhere = new Set(
    versions.after.flatMap(([path, version]) => (path.endsWith('.orig') ? [] : (keyOf(version) ?? []))),
  );
  return versions.before.some(([path, version]) => {
    const key = keyOf(version);
    return key !== undefined && key !== keyOf(after.get(path)) && !elsewhere.has(key);
  });
}
