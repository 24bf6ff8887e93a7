import { join } from 'node:path';
import { pathFromLatin1, type RepoLayout, type RepoPath, ShoalError } from '@shoal/core';
import { Changelog } from './changelog/changelog.ts';
import type { Filelog, FileStorage } from './filelog/filelog.ts';
import { revlogStorage } from './filelog/revlogs.ts';
import { decodeFolders, encodeName, type StoreEncoding } from './files/encode.ts';
import { FNCACHE } from './files/fncache.ts';
import { Folder } from './files/folder.ts';
import { ManifestSnapshot } from './files/fulltext-cache.ts';
import { FlatManifestLog } from './manifest/flatlog.ts';
import type { ManifestLog } from './manifest/manifest.ts';
import { TreeManifestLog } from './manifest/treelog.ts';
import { newTextCache, outdate, type RevlogFormat, type RevlogHome, type TextCache } from './revlog/shared-state.ts';
import type { SqliteCompression } from './sqlite/schema.ts';
import { SqliteStorage } from './sqlite/storage.ts';
import { hasJournal, type Place, type Places } from './transaction/journal.ts';
import { readPending } from './transaction/pending.ts';
import { playBack } from './transaction/recover.ts';
import { Transaction } from './transaction/transaction.ts';

/** What a repository's requirements say about its store. */
export interface StoreFormat extends RevlogFormat {
  readonly encoding: StoreEncoding;
  readonly treeManifests?: boolean;
  /** Files are in a database, which compresses new ones so. */
  readonly sqlite?: SqliteCompression | undefined;
}

const TEXT_CACHE_BYTES = 48 << 20;

const TOP_FILES = ['00manifest.d', '00manifest.i', '00changelog.d', '00changelog.i'];

export interface RevlogFile {
  readonly name: string;
  /** As `fncache` and the first kind of stream clone spell it. */
  readonly sentName: string;
  /** Where it is on the disk. */
  readonly locate: () => string;
}

export interface StoreOptions {
  /** For a hook of another process's transaction. */
  readonly seesPending?: boolean;
  /** Outlives the store. */
  readonly texts?: TextCache | undefined;
}

/**
 * The history in `.hg/store`. It reads each index once, when first needed, and sees other processes' later changes only
 * after `refresh`. Whoever calls `transaction` or `recover` must hold the store's lock.
 */
export class Store implements Disposable {
  readonly changelog: Changelog;
  manifests: ManifestLog;
  private readonly files: FileStorage;
  private readonly places: Places;
  private readonly home: RevlogHome;

  /** Nothing is read yet. */
  constructor(
    layout: RepoLayout,
    private readonly format: StoreFormat,
    { seesPending = false, texts = newTextCache(TEXT_CACHE_BYTES) }: StoreOptions = {},
  ) {
    const folder = new Folder(layout.store, (name) => encodeName(name, format.encoding));
    const snapshot = new ManifestSnapshot(join(layout.shoal, 'manifest'));
    this.places = { store: folder, plain: new Folder(layout.hg) };
    this.home = { folder, format, texts, snapshot, seesPending, epoch: 0, transaction: undefined };
    this.files = format.sqlite
      ? new SqliteStorage(join(layout.store, 'db.sqlite'), format.sqlite)
      : revlogStorage(this.home);
    this.changelog = new Changelog(this.home);
    this.manifests = format.treeManifests ? new TreeManifestLog(this.home) : new FlatManifestLog(this.home);
  }

  /** For an empty store, which learns what kind of manifests it has from the first ones that come. */
  useTreeManifests(): void {
    this.manifests = new TreeManifestLog(this.home);
  }

  /** Each call reads the index anew, so keep the result while working on one file. */
  filelog(path: RepoPath): Filelog {
    return this.files.filelog(path);
  }

  /** Whether `revlogFiles` can list all of the history. */
  get isStreamable(): boolean {
    return this.files.isStreamable && this.format.encoding !== 'store';
  }

  /**
   * The files of the revlogs, less the filelogs that are not wanted, and those of changesets last. Some may not exist. Hold
   * the lock, or they may not agree.
   */
  revlogFiles(wants: (path: RepoPath) => boolean = () => true): RevlogFile[] {
    const { folder } = this.home;
    const listed = folder.read(FNCACHE)?.toString('latin1').split('\n').filter(Boolean) ?? [];
    const isWanted = (name: string) =>
      !name.startsWith('data/') || wants(pathFromLatin1(decodeFolders(name).slice('data/'.length, -'.i'.length)));
    return [...new Set(listed.filter(isWanted)), ...TOP_FILES].map((sentName) => {
      const name = decodeFolders(sentName);
      return { name, sentName, locate: () => folder.path(name) };
    });
  }

  get openTransaction(): Transaction | undefined {
    return this.home.transaction;
  }

  /** A file that transactions write whole, such as `phaseroots`, with the changes of the open one. */
  readFile(place: Place, name: string): Buffer | undefined {
    const folder = this.places[place];
    if (this.home.seesPending) return readPending(folder, name);
    return this.home.transaction?.stagedFile(place, name) ?? folder.read(name);
  }

  /** Starts from what is on the disk now. */
  transaction(): Transaction {
    this.requireNoTransaction();
    this.refresh();
    this.home.transaction = new Transaction(this.places, {
      hasFncache: this.format.encoding !== 'store',
      flush: () => this.files.flush(),
      afterCut: () => this.trimFiles(),
      onEnd: (committed) => {
        this.home.transaction = undefined;
        if (!committed) this.refresh();
      },
    });
    return this.home.transaction;
  }

  /** Undoes an abandoned transaction, hg's or shoal's. Returns whether there was one. */
  recover(): boolean {
    this.requireNoTransaction();
    this.refresh();
    if (!hasJournal(this.places.store)) return false;
    playBack(this.places, () => this.trimFiles());
    return true;
  }

  /** Forgets the indexes read so far. Revlogs already handed out stay usable, and read theirs again. */
  refresh(): void {
    outdate(this.home);
  }

  /** Rolls back an open transaction and closes all files. */
  [Symbol.dispose](): void {
    this.home.transaction?.[Symbol.dispose]();
    this.files[Symbol.dispose]();
    this.refresh();
  }

  private trimFiles(): void {
    this.files.discard();
    // As it is on the disk, without what a transaction still holds back.
    this.files.trim(() => new Changelog({ ...this.home, transaction: undefined }).length);
  }

  private requireNoTransaction(): void {
    if (this.home.transaction) throw new ShoalError('state', 'a transaction is already open');
  }
}
