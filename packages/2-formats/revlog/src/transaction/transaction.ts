import { ignoringIoErrors, ShoalError } from '@shoal/core';
import { belongsInFncache, extendFncache, FNCACHE, shrinkFncache } from '../files/fncache.ts';
import { GrowingBuffer } from '../files/growing-buffer.ts';
import type { Vfs } from '../files/vfs.ts';
import {
  BACKUP_LIST,
  type Backup,
  forgetSize,
  hasJournal,
  JOURNAL,
  JOURNAL_OWNER,
  type JournalLocation,
  readSizes,
  recordBackup,
  recordSizes,
  refuseAbandoned,
  removeJournal,
  type SizeEntry,
  startJournal,
  type VfsByLocation,
} from './journal.ts';
import { CHANGELOG_INDEX, pendingName } from './pending.ts';
import { playBack } from './recover.ts';
import { removeUndoFiles, type UndoDescription, writeUndoFiles } from './undo.ts';

const BOOKMARKS = 'bookmarks';

interface HeldIndex {
  /** Where `tail` goes. With 0 it replaces the file. */
  readonly offset: number;
  readonly tail: GrowingBuffer;
}

export interface TransactionOptions {
  readonly hasFncache: boolean;
  /** Whether the journal covers the storage of files. */
  readonly coversFiles: boolean;
  /** Commits the file storage that the journal does not cover. */
  readonly flush: () => void;
  /** Trims that storage to match, once revlogs have been truncated. */
  readonly afterTruncate: () => void;
  /** The `.hg` folder of a share, which `recover` in another working copy could not know. */
  readonly owner: string | undefined;
  /** Runs before store files are cut short. */
  readonly beforeTruncate: () => void;
  readonly onEnd: (committed: boolean) => void;
}

/** Changes to a store that take effect together. Declare it with `using`: unless committed, it rolls back. */
export class Transaction implements Disposable {
  private readonly store: Vfs;
  /** The size that each store file had before its first change. */
  private readonly journaled = new Map<string, number>();
  private readonly backups: Backup[] = [];
  private readonly staged: Record<JournalLocation, Map<string, Buffer>> = { store: new Map(), plain: new Map() };
  private readonly followUps: (() => void)[] = [];
  private held: HeldIndex | undefined;
  private isOpen = true;

  constructor(
    private readonly vfsByLocation: VfsByLocation,
    private readonly options: TransactionOptions,
  ) {
    this.store = vfsByLocation.store;
    refuseAbandoned(this.store);
    startJournal(this.store);
    if (options.owner !== undefined) this.writeTemporary('store', JOURNAL_OWNER, Buffer.from(options.owner));
  }

  /**
   * Sets a whole file, such as `phaseroots` or `bookmarks`. It reaches the disk only in `commit`: a store file before
   * the new changesets, so that no draft ever looks public, and the others after them, so that no bookmark dangles.
   */
  writeFile(location: JournalLocation, name: string, contents: Buffer): void {
    this.requireOpen();
    this.staged[location].set(name, contents);
  }

  get hasChanges(): boolean {
    const staged = this.staged.store.size + this.staged.plain.size;
    return this.held !== undefined || this.journaled.size + staged > 0;
  }

  /** What `writeFile` was given, if anything. */
  stagedFile(location: JournalLocation, name: string): Buffer | undefined {
    return this.staged[location].get(name);
  }

  /** Lets a hook that is given `HG_PENDING` see the changes so far. Returns whether there are any to see. */
  writePending(): boolean {
    this.requireOpen();
    this.options.flush();
    const index = this.held && this.read(CHANGELOG_INDEX);
    if (index) this.writeTemporary('store', pendingName(CHANGELOG_INDEX), index);
    for (const location of ['store', 'plain'] as const) {
      for (const [name, contents] of this.staged[location]) this.writeTemporary(location, pendingName(name), contents);
    }
    return this.backups.some(({ name, backup }) => name === '' && backup !== JOURNAL_OWNER);
  }

  /**
   * Truncates store files in the order given, before anything else is changed. This cannot be undone: the journal
   * records the new sizes, so a rollback or a recovery completes the truncation.
   */
  truncate(sizes: readonly SizeEntry[]): void {
    this.requireOpen();
    removeUndoFiles(this.vfsByLocation);
    this.options.beforeTruncate();
    recordSizes(this.store, sizes.toReversed());
    this.store.syncFile(JOURNAL);
    for (const [name, size] of sizes) {
      this.journaled.set(name, size);
      if (size === 0) this.store.remove(name);
      else this.store.truncate(name, size);
    }
    this.options.afterTruncate();
  }

  /** Appends to a store file at `offset`. Any bytes that the file has beyond that are dropped. */
  append(name: string, offset: number, bytes: Buffer): void {
    this.requireOpen();
    if (name !== CHANGELOG_INDEX) {
      this.appendNow(name, offset, bytes);
      return;
    }
    this.held ??= { offset, tail: new GrowingBuffer() };
    this.held.tail.append(bytes);
  }

  /** Journals a new, empty store file, and returns its path so that the caller can fill it in place. */
  create(name: string): string {
    this.append(name, 0, Buffer.alloc(0));
    // The caller may put another file in its place.
    this.store.close();
    return this.store.path(name);
  }

  /** Replaces a store file that may have been appended to, and may be again. */
  rewrite(name: string, contents: Buffer): void {
    this.requireOpen();
    if (name === CHANGELOG_INDEX) this.held = { offset: 0, tail: new GrowingBuffer(contents) };
    else this.replaceNow('store', name, contents);
  }

  /** A store file as this transaction sees it. */
  read(name: string): Buffer | undefined {
    const contents = this.store.read(name);
    if (name !== CHANGELOG_INDEX || !this.held) return contents;
    return Buffer.concat([contents?.subarray(0, this.held.offset) ?? Buffer.alloc(0), this.held.tail.bytes]);
  }

  /** The size of a store file as this transaction sees it. */
  size(name: string): number {
    if (name === CHANGELOG_INDEX && this.held) return this.held.offset + this.held.tail.length;
    return this.store.size(name) ?? 0;
  }

  /** For a change that the journal cannot undo. `action` runs only after the transaction has committed. */
  afterCommit(action: () => void): void {
    this.requireOpen();
    this.followUps.push(action);
  }

  /** When this returns, the changes survive a power cut. With `undo`, `rollback` can take them back. */
  commit(undo?: UndoDescription): void {
    this.requireOpen();
    this.options.flush();
    this.stageFncache();
    this.writeStaged('store', (name) => name !== BOOKMARKS);
    if (this.held) {
      this.store.sync();
      if (this.held.offset === 0) this.replaceNow('store', CHANGELOG_INDEX, this.held.tail.bytes);
      else this.appendNow(CHANGELOG_INDEX, this.held.offset, this.held.tail.bytes);
    }
    this.writeStaged('store', (name) => name === BOOKMARKS);
    this.writeStaged('plain', () => true);
    const hasChanges = this.journaled.size > 0 || this.backups.some(({ name }) => name !== '');
    if (hasChanges) removeUndoFiles(this.vfsByLocation);
    this.store.sync();
    this.vfsByLocation.plain.sync();
    const sizes = hasChanges && undo && this.options.coversFiles ? readSizes(this.store) : undefined;
    removeJournal(this.vfsByLocation, this.backups, () => {
      // The transaction has committed, and must not seem to have failed.
      if (undo && sizes) ignoringIoErrors(() => writeUndoFiles(this.vfsByLocation, undo, sizes, this.backups));
    });
    this.end(true);
    for (const action of this.followUps) action();
  }

  [Symbol.dispose](): void {
    if (!this.isOpen) return;
    try {
      // If there is no journal, the commit took effect and failed only while cleaning up, so there is nothing to undo.
      if (hasJournal(this.store)) playBack(this.vfsByLocation, this.options.afterTruncate);
    } finally {
      this.end(false);
    }
  }

  private end(committed: boolean): void {
    this.isOpen = false;
    this.options.onEnd(committed);
  }

  private requireOpen(): void {
    if (!this.isOpen) throw new ShoalError('state', 'the transaction has ended');
  }

  private appendNow(name: string, offset: number, bytes: Buffer): void {
    if (!this.journaled.has(name) && !this.isBackedUp('store', name)) {
      const size = this.store.size(name) ?? 0;
      if (size < offset) {
        throw new ShoalError('corrupt', `${this.store.path(name)}: expected ${offset} bytes, found ${size}`);
      }
      recordSizes(this.store, [[name, offset]]);
      this.journaled.set(name, offset);
      // Only top-level files sync the journal. There are too many filelogs to wait for the disk for each one.
      if (!name.includes('/')) this.store.syncFile(JOURNAL);
      if (size > offset) this.store.truncate(name, offset);
    }
    this.store.writeAt(name, offset, bytes);
  }

  private replaceNow(location: JournalLocation, name: string, contents: Buffer): void {
    const sizeBefore = location === 'store' ? this.journaled.get(name) : undefined;
    if (sizeBefore !== 0 && !this.isBackedUp(location, name)) {
      this.backUp(location, name, this.vfsByLocation[location].read(name)?.subarray(0, sizeBefore));
      // Once the file is shorter, no journalled size works for every hg: 6.3 fails on the old size, and 7.1 takes 0 to
      // mean deletion.
      if (sizeBefore !== undefined) forgetSize(this.store, name);
    }
    this.vfsByLocation[location].replace(name, contents);
  }

  private writeTemporary(location: JournalLocation, name: string, contents: Buffer): void {
    if (!this.backups.some((entry) => entry.backup === name && entry.location === location)) {
      const entry = { location, name: '', backup: name };
      recordBackup(this.store, entry);
      this.backups.push(entry);
    }
    this.vfsByLocation[location].replace(name, contents);
  }

  private backUp(location: JournalLocation, name: string, contents: Buffer | undefined): void {
    const entry = { location, name, backup: contents ? `journal.backup.${this.backups.length}` : '' };
    if (contents) {
      this.vfsByLocation[location].replace(entry.backup, contents);
      this.vfsByLocation[location].syncFile(entry.backup);
    }
    recordBackup(this.store, entry);
    this.store.syncFile(BACKUP_LIST);
    this.backups.push(entry);
  }

  private isBackedUp(location: JournalLocation, name: string): boolean {
    return this.backups.some((backup) => backup.name === name && backup.location === location);
  }

  private stageFncache(): void {
    if (!this.options.hasFncache) return;
    const fresh = [...this.journaled].flatMap(([name, size]) => (size === 0 && belongsInFncache(name) ? [name] : []));
    if (fresh.length === 0) return;
    const gone = fresh.filter((name) => this.store.size(name) === undefined);
    this.writeFile('store', FNCACHE, shrinkFncache(extendFncache(this.store.read(FNCACHE), fresh), gone));
  }

  private writeStaged(location: JournalLocation, isDue: (name: string) => boolean): void {
    for (const [name, contents] of this.staged[location]) if (isDue(name)) this.replaceNow(location, name, contents);
  }
}
