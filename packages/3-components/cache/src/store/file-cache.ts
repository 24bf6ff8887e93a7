import fs from 'node:fs';
import {
  CENSORED_FLAG,
  describeKey,
  type FileKey,
  isShoalError,
  type Node,
  NULL_NODE,
  nodeBytes,
  piecesOfAll,
  type RawText,
  type RepoPath,
  ShoalError,
} from '@shoal/core';
import {
  DATAPACK,
  type DataEntry,
  DataPack,
  HISTORYPACK,
  type HistoryEntry,
  HistoryPack,
  hashPath,
  newestFirst,
  type PackFile,
  type PackKind,
  type SearchKey,
  searchKey,
  sectionLength,
} from '@shoal/pack';
import { LRUCache } from 'lru-cache';
import { type Blob, haveSameParents, matchesNode } from '../format/blob.ts';
import { followChain, rebuildText } from '../format/delta-chain.ts';
import { isLargeEntry, LargeText } from '../format/large-text.ts';
import { blobFolder, type CacheLocation, packFolder } from '../layout/location.ts';
import { markUsed } from '../layout/pack-folder.ts';
import { ifReachable, isUnreachable } from '../layout/reachable.ts';
import { LooseBlobs } from './loose.ts';
import { PackSet } from './pack-set.ts';

const MAX_HELD_FILES = 2048;
const MAX_HELD_BYTES = 128 << 20;
const MAX_BASE_BYTES = 16 << 20;
/** Checkpoints of a text so large that fewer than this many fit would only push each other out. */
const FEWEST_BASES = 4;
/** Added to each text's size, because a small text keeps more memory alive than its own bytes. */
const TEXT_OVERHEAD = 4096;
const MARK_INTERVAL_MS = 60_000;
/** Not counting its path, the pack entry of an LFS pointer or of a usual tombstone is no larger than this. */
const LARGEST_FLAGGED_ENTRY = 1024;

export interface CachedRevision {
  readonly raw: RawText;
  /** The pack entry that stores it. `undefined` for a loose blob. */
  readonly entry: DataEntry | undefined;
}

/** A pack or loose blob in which a read hit an error. It is keyed by the blob's path or the pack's stem. */
export interface SuspectFile {
  readonly kind: PackKind | 'blob';
  readonly problem: string;
}

/**
 * Reads the shared cache. Any of its files may vanish or be corrupted at any moment, so every text is checked against
 * its node, and a failure counts as a miss. A raw text with flags is covered only by zlib's checksum until the flag
 * processors have run on it.
 */
export class FileCache implements Disposable {
  readonly suspects = new Map<string, SuspectFile>();
  readonly data: PackSet<DataPack>;
  readonly history: PackSet<HistoryPack>;
  readonly loose: LooseBlobs;
  /** Texts that were deltas, or lay on the way to one. Each is the likely base of the next one read. */
  private readonly bases = new LRUCache<Node, Buffer>({
    maxSize: MAX_BASE_BYTES,
    sizeCalculation: (text) => text.length + TEXT_OVERHEAD,
  });
  private readonly markedAt = new WeakMap<DataPack, number>();
  /** By a pack's stem or a blob's path, the large texts that could not be read from there. */
  private readonly failedTexts = new Map<string, Set<Node>>();
  private listedAt: number | undefined;
  private lastPath: RepoPath | undefined;

  /** Reads for `maintenance` do not mark a pack as used. */
  constructor(
    readonly location: CacheLocation,
    private readonly purpose: 'use' | 'maintenance' = 'use',
  ) {
    const held = new LRUCache<PackFile, PackFile>({
      max: MAX_HELD_FILES,
      maxSize: MAX_HELD_BYTES,
      dispose: (file, _key, reason) => reason === 'evict' && file.release(),
    });
    const hold = (file: PackFile, bytes: number): void => {
      held.delete(file);
      held.set(file, file, { size: bytes + 1 });
    };
    const suspect = (kind: PackKind) => (stem: string, error: ShoalError) =>
      void this.suspects.set(stem, { kind, problem: error.message });
    const folders = [packFolder(location), ...(location.fallbackFolder === undefined ? [] : [location.fallbackFolder])];
    this.data = new PackSet(folders, DATAPACK, (stem) => new DataPack(stem, hold), suspect(DATAPACK));
    this.history = new PackSet(folders, HISTORYPACK, (stem) => new HistoryPack(stem, hold), suspect(HISTORYPACK));
    this.loose = new LooseBlobs(blobFolder(location), 'cache');
    this.refresh();
  }

  /** Whether both the text and the history of `key` are indexed. Only `read` proves that they are intact. */
  has(key: FileKey): boolean {
    // An empty cache had nothing for a repack to move, so skip the recheck. That saves a first clone a system call for
    // each file.
    if (this.data.count === 0 && this.loose.isEmpty) return false;
    const search = searchKey(key);
    const look = () => this.isPacked(search) || this.loose.has(key);
    return look() || (this.prepareRetry() && look());
  }

  /** The history of `key`, where the packs have it but no text, as for the ancestor of a cached revision. */
  historyWithoutText(key: FileKey): HistoryEntry | undefined {
    if (this.history.count === 0) return undefined;
    const search = searchKey(key);
    return this.isPacked(search) ? undefined : this.history.first(search.pathHash, (pack) => pack.entry(search));
  }

  isPacked(key: SearchKey): boolean {
    return (
      (this.data.first(key.nodeBytes, (pack) => pack.find(key.nodeBytes)) &&
        this.history.first(key.pathHash, (pack) => pack.find(key))) !== undefined
    );
  }

  /** The text, with its copy header, unless the revision has flags. */
  read(key: FileKey): Buffer | undefined {
    const raw = this.readRevision(key)?.raw;
    return raw?.flags === 0 ? raw.bytes : undefined;
  }

  /** As `read`, but a large text counts as a miss. */
  readUnlessLarge(key: FileKey): Buffer | undefined {
    const search = searchKey(key);
    const packed = this.data.first(search.nodeBytes, (pack) => this.readPacked(pack, key, search, isLargeEntry));
    const raw = (packed ?? (this.loose.hasLarge(key) ? undefined : this.readBlobRevision(key)))?.raw;
    return raw?.flags === 0 ? raw.bytes : undefined;
  }

  /** The text of `key`, not yet verified, if it is large and can be streamed. A copy that has failed is passed over. */
  openLarge(key: FileKey): LargeText | undefined {
    const node = nodeBytes(key.node);
    const hasFailed = (holder: string) => this.failedTexts.get(holder)?.has(key.node);
    const inPack = (pack: DataPack) => {
      const slot = hasFailed(pack.stem) ? undefined : pack.find(node);
      const entry = slot && pack.read(slot);
      if (!entry || !isLargeEntry(entry)) return entry && { text: undefined };
      const text = this.largeText(pack, entry, key);
      if (text?.history.length) this.noteUse(pack);
      return text?.history.length ? { text } : undefined;
    };
    const inBlob = () => {
      const file = ifReachable(() => this.loose.hasLarge(key)) ? this.loose.fileOf(key) : undefined;
      const blob = file === undefined || hasFailed(file) ? undefined : this.readLoose(key);
      const parts = blob?.parts;
      if (!file || !parts) return undefined;
      return {
        text: new LargeText(key, [blob.entry], { read: () => piecesOfAll(parts) }, () => this.noteFailure(file, key)),
      };
    };
    const look = () => this.data.first(node, inPack) ?? inBlob();
    return (look() ?? (this.failedTexts.size > 0 && this.prepareRetry() ? look() : undefined))?.text;
  }

  /** The text of a large entry of `pack`. `undefined` if its delta chain leaves the packs. */
  largeText(pack: DataPack, top: DataEntry, { path, node }: FileKey = top): LargeText | undefined {
    const key = { path, node };
    const chain = followChain(top, ({ base }) => this.packedBase(pack, base), pack.stem);
    const onFailure = (error: Error) => {
      this.noteFailure(pack.stem, key);
      if (!isShoalError(error)) return;
      this.suspects.set(pack.stem, { kind: DATAPACK, problem: error.message });
      this.suspectHistory(searchKey(key), error.message);
    };
    return chain && new LargeText(key, this.historyEntries(key), { ...chain, top }, onFailure);
  }

  /** The entries for `key` that differ in their parents. There is one, unless some are wrong. */
  historyEntries(key: FileKey): HistoryEntry[] {
    const search = searchKey(key);
    const packed = this.history.all(search.pathHash, (pack) => pack.entry(search));
    const entries = packed.length > 0 ? packed : [this.readLoose(key)?.entry ?? []].flat();
    return entries.filter((entry, index) => entries.findIndex((other) => haveSameParents(other, entry)) === index);
  }

  /**
   * The flags of an LFS pointer or a tombstone, read without inflating or hashing. A large entry is taken to have no
   * flags.
   */
  peekFlags(key: FileKey): number {
    const node = nodeBytes(key.node);
    const packed = this.data.first(node, (pack) => {
      const slot = pack.find(node);
      return slot && (slot.size > LARGEST_FLAGGED_ENTRY + key.path.length ? 0 : pack.read(slot).flags);
    });
    return packed ?? ifReachable(() => this.loose.flags(key)) ?? 0;
  }

  /** Finds a tombstone for `key` in any pack or blob, even if other packs still have its text. */
  readTombstone(key: FileKey): CachedRevision | undefined {
    const search = searchKey(key);
    const ifCensored = (found: CachedRevision | undefined) =>
      found && found.raw.flags & CENSORED_FLAG ? found : undefined;
    return (
      this.data.first(search.nodeBytes, (pack) => ifCensored(this.readPacked(pack, key, search))) ??
      ifCensored(this.readBlobRevision(key))
    );
  }

  readRevision(key: FileKey): CachedRevision | undefined {
    const search = searchKey(key);
    const look = () =>
      this.data.first(search.nodeBytes, (pack) => this.readPacked(pack, key, search)) ?? this.readBlobRevision(key);
    return look() ?? (this.prepareRetry() ? look() : undefined);
  }

  historyEntry(key: FileKey): HistoryEntry | undefined {
    const search = searchKey(key);
    const look = () => this.history.first(search.pathHash, (pack) => pack.entry(search)) ?? this.readLoose(key)?.entry;
    return look() ?? (this.prepareRetry() ? look() : undefined);
  }

  /** All that the packs know of one file's history, newest first. */
  historyOf(path: RepoPath): readonly HistoryEntry[] {
    const pathHash = Buffer.from(hashPath(path), 'hex');
    const sections = this.history.all(pathHash, (pack) => {
      const slot = pack.findSection(pathHash);
      return slot && pack.readSection(slot);
    });
    return newestFirst(sections.flatMap(({ entries }) => entries));
  }

  /** How many history entries the packs have for a file, counting repeats. It reads only indexes. */
  historyLength(path: RepoPath): number {
    if (this.history.count === 0) return 0;
    const pathHash = Buffer.from(hashPath(path), 'hex');
    const slots = this.history.all(pathHash, (pack) => pack.findSection(pathHash));
    return slots.reduce((sum, slot) => sum + sectionLength(slot), 0);
  }

  /** hg's loose blob for `key`, which also holds its whole ancestry. With `own`, that is not parsed. */
  readLoose(key: FileKey, ancestry: 'all' | 'own' = 'all'): Blob | undefined {
    try {
      return this.loose.read(key, ancestry);
    } catch (error) {
      if (isShoalError(error, 'corrupt'))
        this.suspects.set(this.loose.fileOf(key), { kind: 'blob', problem: error.message });
      else if (!isUnreachable(error)) throw error;
      return undefined;
    }
  }

  /** Whether `text` hashes to the node of `key`. `undefined` if the cache lacks the history entry with its parents. */
  verifyText(key: FileKey, text: Buffer, search = searchKey(key)): boolean | undefined {
    let verdict: boolean | undefined;
    const judge = (entry: HistoryEntry | undefined): true | undefined => {
      if (entry) verdict = matchesNode(text, entry);
      return verdict || undefined;
    };
    return (
      this.history.first(search.pathHash, (pack) => judge(pack.entry(search))) ??
      judge(this.readLoose(key)?.entry) ??
      verdict
    );
  }

  /** The text of an entry of `pack`, not yet verified. Its delta chain may go on elsewhere in the cache. */
  rebuild(pack: DataPack, entry: DataEntry): Buffer | undefined {
    const looseText = (key: FileKey) => {
      const raw = this.readLoose(key)?.raw;
      return raw?.flags === 0 ? raw.bytes : undefined;
    };
    const findBase = ({ path, base }: DataEntry) =>
      this.bases.get(base) ?? this.packedBase(pack, base) ?? looseText({ path, node: base });
    // Checkpoints cost a copy each, so they are made only once a second revision of the same file is read.
    const isRepeated = entry.path === this.lastPath && (entry.size ?? 0) * FEWEST_BASES < MAX_BASE_BYTES;
    this.lastPath = entry.path;
    return rebuildText(
      entry,
      findBase,
      pack.stem,
      isRepeated ? (node, text) => this.keepAsBase(node, text) : undefined,
    );
  }

  /** Offers a text as the base of deltas that are read next. */
  keepAsBase(node: Node, text: Buffer): void {
    this.bases.set(node, text);
  }

  /** Notices what was added or removed since the last look. `installed` names packs that were just written. */
  refresh(installed: readonly string[] = []): void {
    const reopened = [...installed, ...this.suspects.keys()];
    for (const stem of installed) this.failedTexts.delete(stem);
    this.listedAt = this.folderTime();
    this.data.refresh(reopened);
    this.history.refresh(reopened);
    this.loose.refresh();
  }

  [Symbol.dispose](): void {
    this.data[Symbol.dispose]();
    this.history[Symbol.dispose]();
    this.bases.clear();
  }

  /**
   * Called on a miss. Returns whether to look again, because a repack may have just moved the revision to a new pack.
   */
  protected prepareRetry(): boolean {
    if (this.folderTime() === this.listedAt) return false;
    this.refresh();
    return true;
  }

  private folderTime(): number | undefined {
    return ifReachable(() => fs.statSync(packFolder(this.location), { throwIfNoEntry: false }))?.mtimeMs;
  }

  private readBlobRevision(key: FileKey): CachedRevision | undefined {
    // A repack has the history in packs by the time that it reads texts.
    const blob = this.readLoose(key, this.purpose === 'maintenance' ? 'own' : 'all');
    // The copy loads a large text now, while its blob is likely to be there.
    return blob && ifReachable(() => ({ raw: { ...blob.raw }, entry: undefined }));
  }

  /** The entry of a delta's base, from `pack` if that has it. */
  private packedBase(pack: DataPack, base: Node): DataEntry | undefined {
    const entryIn = (holder: DataPack) => {
      const slot = holder.find(base);
      const found = slot && holder.read(slot);
      return found?.flags === 0 ? found : undefined;
    };
    return entryIn(pack) ?? this.data.first(nodeBytes(base), entryIn);
  }

  private noteFailure(holder: string, { node }: FileKey): void {
    this.failedTexts.set(holder, (this.failedTexts.get(holder) ?? new Set<Node>()).add(node));
  }

  private suspectHistory(search: SearchKey, problem: string): void {
    const holders = this.history.all(search.pathHash, (history) => history.find(search) && history.stem);
    for (const stem of holders) if (stem) this.suspects.set(stem, { kind: HISTORYPACK, problem });
  }

  private readPacked(
    pack: DataPack,
    key: FileKey,
    search: SearchKey,
    skips?: (entry: DataEntry) => boolean,
  ): CachedRevision | undefined {
    const slot = pack.find(search.nodeBytes);
    if (!slot) return undefined;
    const entry = pack.read(slot);
    // Identical files share an entry, but are censored one by one.
    if (entry.flags & CENSORED_FLAG && entry.path !== key.path) return undefined;
    if (skips?.(entry)) return undefined;
    const text = this.rebuild(pack, entry);
    const verdict =
      text && (entry.flags === 0 ? this.verifyText(key, text, search) : this.isPacked(search) || undefined);
    if (verdict === false) {
      // Either the text or the parents that it is hashed with are wrong. Checkpoints on the way were not verified.
      this.bases.clear();
      const problem = `integrity check failed on ${describeKey(key)}`;
      this.suspectHistory(search, problem);
      throw new ShoalError('corrupt', problem);
    }
    if (!text || !verdict) return undefined;
    if (entry.base !== NULL_NODE && entry.flags === 0) this.keepAsBase(key.node, text);
    this.noteUse(pack);
    return { raw: { flags: entry.flags, bytes: text }, entry };
  }

  private noteUse(pack: DataPack): void {
    const now = Date.now();
    if (this.purpose === 'maintenance' || now - (this.markedAt.get(pack) ?? 0) < MARK_INTERVAL_MS) return;
    this.markedAt.set(pack, now);
    markUsed(pack.stem, DATAPACK, now);
  }
}
