import fs from 'node:fs';
import { join } from 'node:path';
import {
  EVERY_FILE,
  ignoringIoErrors,
  isShare,
  type RepoLayout,
  type RepoPath,
  type Scope,
  ShoalError,
} from '@shoal/core';
import { Changelog } from './changelog/changelog.ts';
import type { Filelog, FileStorage } from './filelog/filelog.ts';
import { revlogStorage } from './filelog/revlogs.ts';
import { decodeFolders, encodeStoreName, type StoreEncoding } from './files/encode.ts';
import { FNCACHE, listFncache } from './files/fncache.ts';
import { ManifestFulltextCache } from './files/fulltext-cache.ts';
import { Vfs } from './files/vfs.ts';
import { FlatManifestLog } from './manifest/flatlog.ts';
import type { ManifestLog } from './manifest/manifest.ts';
import { TreeManifestLog } from './manifest/treelog.ts';
import { type NodemapCheck, removeNodemap, updateNodemap } from './nodemap/file.ts';
import type { NodeList } from './nodemap/trie.ts';
import { invalidateRevlogs, type RevlogFormat, type SharedRevlogState } from './revlog/shared-revlog-state.ts';
import type { StoreCache } from './revlog/store-cache.ts';
import { newTextCache, type TextCache } from './revlog/text-cache.ts';
import type { SqliteCompression } from './sqlite/schema.ts';
import { SqliteStorage } from './sqlite/storage.ts';
import {
  hasJournal,
  JOURNAL_OWNER,
  type JournalLocation,
  readSizes,
  type VfsByLocation,
} from './transaction/journal.ts';
import { readPending } from './transaction/pending.ts';
import { playBack } from './transaction/recover.ts';
import { checkUndoPlan, readUndoPlan, reopenJournal, type UndoPlan } from './transaction/rollback.ts';
import { Transaction } from './transaction/transaction.ts';
import { removeUndoFiles } from './transaction/undo.ts';

/** What a repository's requirements say about its store. */
export interface StoreFormat extends RevlogFormat {
  readonly encoding: StoreEncoding;
  readonly treeManifests?: boolean;
  /** Whether the changelog and the manifest have a persistent nodemap. */
  readonly nodemap?: boolean;
  /** Set if filelogs are in a SQLite database. It names the compression for new revisions. */
  readonly sqlite?: SqliteCompression | undefined;
}

const TOP_FILES = ['00manifest.d', '00manifest.i', '00changelog.d', '00changelog.i'];

export interface RevlogFile {
  readonly name: string;
  /** The name as `fncache` and a version 1 stream clone spell it. */
  readonly streamName: string;
  /** Returns the file's path on disk. */
  readonly locate: () => string;
}

export interface StoreOptions {
  /** Whether to read another process's pending changes, as a hook with `HG_PENDING` does. */
  readonly seesPending?: boolean;
  /** A text cache that outlives the store and may be shared with others. */
  readonly texts?: TextCache | undefined;
  readonly cache?: StoreCache | undefined;
  /** Gives the files of a narrow clone. Its manifests show no others. */
  readonly inside?: () => Scope;
}

/**
 * The history in `.hg/store`. It reads each index once, when first needed, and sees other processes' later changes only
 * after `refresh`. Whoever calls `transaction` or `recover` must hold the store's lock.
 */
export class Store implements Disposable {
  readonly changelog: Changelog;
  manifests: ManifestLog;
  /** Whether this process had read the store before, and still has that in memory. */
  readonly isHot: boolean;
  private readonly files: FileStorage;
  private readonly vfsByLocation: VfsByLocation;
  private readonly shared: SharedRevlogState;

  /** Opening a store reads no file. */
  constructor(
    private readonly layout: RepoLayout,
    private readonly format: StoreFormat,
    {
      seesPending = false,
      cache,
      texts = cache?.texts ?? newTextCache(),
      inside = () => EVERY_FILE,
    }: StoreOptions = {},
  ) {
    const vfs = new Vfs(layout.store, (name) => encodeStoreName(name, format.encoding));
    const fulltextCache = new ManifestFulltextCache(join(layout.shoal, 'manifest'));
    this.vfsByLocation = { store: vfs, plain: new Vfs(layout.hg) };
    this.shared = {
      vfs,
      format,
      texts,
      cache,
      fulltextCache,
      seesPending,
      inside,
      loadVersion: 0,
      transaction: undefined,
    };
    this.isHot = cache?.validate() ?? false;
    this.files = format.sqlite
      ? new SqliteStorage(join(layout.store, 'db.sqlite'), format.sqlite)
      : revlogStorage(this.shared);
    this.changelog = new Changelog(this.shared);
    this.manifests = format.treeManifests ? new TreeManifestLog(this.shared) : new FlatManifestLog(this.shared);
  }

  /** Switches an empty store to tree manifests, when the first manifests that it receives turn out to be trees, or back. */
  useTreeManifests(usesTrees = true): void {
    this.manifests = usesTrees ? new TreeManifestLog(this.shared) : new FlatManifestLog(this.shared);
  }

  /** Each call reads the index anew, so keep the result while working on one file. */
  filelog(path: RepoPath): Filelog {
    return this.files.filelog(path);
  }

  /** The files that it has: those of a narrow clone, or else all. */
  get inside(): Scope {
    return this.shared.inside();
  }

  /** Whether `revlogFiles` can list all of the history. */
  get isStreamable(): boolean {
    return this.files.isStreamable && this.format.encoding !== 'store';
  }

  /**
   * The revlog files, without the filelogs that `wants` rejects or anything in a folder that `enters` does, and with the
   * changelog's last. Some may not exist. Hold the store's lock, or they may be inconsistent with each other.
   */
  revlogFiles(wants: (path: RepoPath) => boolean = () => true, enters?: (folder: RepoPath) => boolean): RevlogFile[] {
    const { vfs } = this.shared;
    const listed = listFncache(vfs.read(FNCACHE), wants, enters);
    return [...new Set(listed), ...TOP_FILES].map((streamName) => {
      const name = decodeFolders(streamName);
      return { name, streamName, locate: () => vfs.path(name) };
    });
  }

  /** The revlog file that a stream clone calls `streamName`, if that can be the name of one. It may not exist. */
  revlogFile(streamName: string): RevlogFile | undefined {
    if (!TOP_FILES.includes(streamName) && !/^(?:data|meta)\/.+\.[id]$/s.test(streamName)) return undefined;
    const name = decodeFolders(streamName);
    return { name, streamName, locate: () => this.shared.vfs.path(name) };
  }

  /** The sizes that files had before any process's open transaction appended to them. */
  journaledSizes(): Map<string, number> {
    return new Map(readSizes(this.shared.vfs));
  }

  /** Where a store file lies on the disk. */
  pathOf(name: string): string {
    return this.shared.vfs.path(name);
  }

  get openTransaction(): Transaction | undefined {
    return this.shared.transaction;
  }

  /** Reads a file that transactions write whole, such as `phaseroots`, including the open transaction's changes. */
  readFile(location: JournalLocation, name: string): Buffer | undefined {
    const folder = this.vfsByLocation[location];
    if (this.shared.seesPending) return readPending(folder, name);
    return this.shared.transaction?.stagedFile(location, name) ?? folder.read(name);
  }

  /** Opens a transaction, after reloading the store from disk. */
  transaction(): Transaction {
    this.requireNoTransaction();
    this.refresh();
    this.shared.transaction = new Transaction(this.vfsByLocation, {
      hasFncache: this.format.encoding !== 'store',
      coversFiles: !this.format.sqlite,
      flush: () => this.files.flush(),
      owner: isShare(this.layout) ? this.layout.hg : undefined,
      beforeTruncate: () => {
        for (const [name] of this.nodemapped) removeNodemap(this.shared.vfs, name);
      },
      afterTruncate: () => this.trimFiles(),
      onEnd: (committed) => {
        this.shared.transaction = undefined;
        this.shared.cache?.noteOwnWrites();
        if (committed) this.updateNodemaps('new revisions');
        else this.refresh();
      },
    });
    return this.shared.transaction;
  }

  /** Undoes an abandoned transaction, hg's or shoal's. Returns whether there was one. */
  recover(): boolean {
    this.requireNoTransaction();
    this.refresh();
    if (!hasJournal(this.vfsByLocation.store)) return false;
    playBack({ ...this.vfsByLocation, plain: new Vfs(this.journalOwner()) }, () => this.trimFiles());
    return true;
  }

  /** What taking back the last transaction, hg's or shoal's, would do. `undefined` if it left no undo files. */
  undoPlan(): UndoPlan | undefined {
    return readUndoPlan(this.vfsByLocation);
  }

  /** Throws if a file that `plan` needs is missing or too short. */
  checkUndoPlan(plan: UndoPlan): void {
    checkUndoPlan(this.vfsByLocation, plan);
  }

  /** Takes back the last transaction. If this is interrupted, `recover` completes it. */
  rollBack(plan: UndoPlan): void {
    this.requireNoTransaction();
    for (const [name] of this.nodemapped) removeNodemap(this.shared.vfs, name);
    reopenJournal(this.vfsByLocation, plan, isShare(this.layout) ? this.layout.hg : undefined);
    this.dropCache();
    playBack(this.vfsByLocation, () => this.trimFiles());
    this.forgetUndo();
    this.dropCache();
    this.updateNodemaps('new revisions');
  }

  /** Makes the last transaction one that cannot be taken back. */
  forgetUndo(): void {
    removeUndoFiles(this.vfsByLocation);
  }

  /** Forgets the indexes read so far. Revlogs already handed out stay usable, and read theirs again. */
  refresh(): void {
    invalidateRevlogs(this.shared);
  }

  /** As `refresh`, and also forgets what earlier commands have read, so that every byte comes from the disk. */
  dropCache(): void {
    this.shared.cache?.clear();
    this.refresh();
  }

  /** Rolls back an open transaction and closes all files. */
  [Symbol.dispose](): void {
    this.shared.transaction?.[Symbol.dispose]();
    this.files[Symbol.dispose]();
    this.refresh();
    this.shared.cache?.trim();
  }

  /** A nodemap is only a cache, so failing to write one fails nothing. The caller holds the store's lock. */
  updateNodemaps(check: NodemapCheck): void {
    for (const [name, revlog] of this.nodemapped)
      ignoringIoErrors(() => updateNodemap(this.shared.vfs, name, revlog, check));
  }

  private get nodemapped(): [name: string, revlog: NodeList][] {
    return this.format.nodemap ? Object.entries({ '00changelog': this.changelog, '00manifest': this.manifests }) : [];
  }

  /** hg leaves `journal.desc` in the working copy that began the transaction. */
  private journalOwner(): string {
    const { hg, shared } = this.layout;
    const recorded = this.shared.vfs.read(JOURNAL_OWNER)?.toString();
    if (recorded && fs.existsSync(recorded)) return recorded;
    return fs.existsSync(join(hg, 'journal.desc')) ? hg : shared;
  }

  private trimFiles(): void {
    this.files.discard();
    // Count the changesets on disk, not those that an open transaction has yet to write.
    this.files.trim(() => new Changelog({ ...this.shared, transaction: undefined }).length);
  }

  private requireNoTransaction(): void {
    if (this.shared.transaction) throw new ShoalError('state', 'a transaction is already open');
  }
}
