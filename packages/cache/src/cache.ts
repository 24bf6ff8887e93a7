import { type FileKey, inflate, isShoalError, isSystemError, type Node, NULL_NODE, ShoalError } from '@shoal/core';
import { applyDeltas } from '@shoal/delta';
import {
  DATAPACK,
  DataPack,
  type DataSlot,
  HISTORYPACK,
  type HistoryEntry,
  HistoryPack,
  type PackFile,
  type SearchKey,
  searchKey,
} from '@shoal/pack';
import { LRUCache } from 'lru-cache';
import { type Blob, describeKey, matchesNode, refuseFlags } from './blob.ts';
import { blobFolder, type CacheLocation, packFolder } from './location.ts';
import { LooseBlobs } from './loose.ts';
import { PackSet } from './pack-set.ts';

const MOST_HELD_FILES = 2048;
const MOST_HELD_BYTES = 128 << 20;

/**
 * Reads the shared cache. Any of its files may vanish or rot at any moment, so every text is checked against its node,
 * and whatever fails is a miss.
 */
export class FileCache implements Disposable {
  /** What was found damaged so far, and how: packs by their path without a suffix, and loose blobs. */
  readonly damage = new Map<string, ShoalError>();
  private readonly data: PackSet<DataPack>;
  private readonly history: PackSet<HistoryPack>;
  private readonly loose: LooseBlobs;

  constructor(readonly location: CacheLocation) {
    const held = new LRUCache<PackFile, PackFile>({
      max: MOST_HELD_FILES,
      maxSize: MOST_HELD_BYTES,
      dispose: (file, _key, reason) => reason === 'evict' && file.release(),
    });
    const hold = (file: PackFile, bytes: number): void => {
      held.delete(file);
      held.set(file, file, { size: bytes + 1 });
    };
    const note = (stem: string, error: ShoalError): void => void this.damage.set(stem, error);
    const folder = packFolder(location);
    this.data = new PackSet(folder, DATAPACK, (stem) => new DataPack(stem, hold), note);
    this.history = new PackSet(folder, HISTORYPACK, (stem) => new HistoryPack(stem, hold), note);
    this.loose = new LooseBlobs(blobFolder(location), 'cache');
  }

  /** Whether the indexes list both the text and the history of `key`. Only `read` proves that they are sound. */
  has(key: FileKey): boolean {
    const search = searchKey(key);
    const packed =
      this.data.first((pack) => pack.find(search.nodeBytes)) && this.history.first((pack) => pack.find(search));
    return packed !== undefined || this.loose.has(key);
  }

  /** The stored text, with its copy header. */
  read(key: FileKey): Buffer | undefined {
    const search = searchKey(key);
    return this.data.first((pack) => this.readPacked(pack, search)) ?? this.readLoose(key)?.text;
  }

  historyEntry(key: FileKey): HistoryEntry | undefined {
    const search = searchKey(key);
    return this.history.first((pack) => pack.entry(search)) ?? this.readLoose(key)?.entry;
  }

  /** hg's loose blob for `key`, which also holds its whole ancestry. */
  readLoose(key: FileKey): Blob | undefined {
    try {
      return this.loose.read(key);
    } catch (error) {
      if (isShoalError(error, 'corrupt')) this.damage.set(this.loose.fileOf(key), error);
      else if (!isSystemError(error, 'EACCES', 'ESTALE')) throw error;
      return undefined;
    }
  }

  /** Notices what was added or removed since the last look. `installed` names packs that were just written. */
  refresh(installed: readonly string[] = []): void {
    const reopened = [...installed, ...this.damage.keys()];
    this.data.refresh(reopened);
    this.history.refresh(reopened);
    this.loose.refresh();
  }

  [Symbol.dispose](): void {
    this.data[Symbol.dispose]();
    this.history[Symbol.dispose]();
  }

  private readPacked(pack: DataPack, key: SearchKey): Buffer | undefined {
    const slot = pack.find(key.nodeBytes);
    const text = slot && this.rebuild(pack, slot, key);
    if (!text) return undefined;
    let hasHistory = false;
    const confirm = (entry: HistoryEntry | undefined): true | undefined => {
      hasHistory ||= entry !== undefined;
      return (entry && matchesNode(text, entry)) || undefined;
    };
    if (this.history.first((history) => confirm(history.entry(key))) ?? confirm(this.readLoose(key)?.entry))
      return text;
    if (hasHistory) throw new ShoalError('corrupt', `${pack.stem}: integrity check failed on ${describeKey(key)}`);
    return undefined;
  }

  /** Follows a delta chain, which may leave its pack, down to a full text. The result is not yet verified. */
  private rebuild(start: DataPack, slot: DataSlot, key: FileKey): Buffer | undefined {
    const deltas: Buffer[] = [];
    const seen = new Set<Node>();
    let pack = start;
    let entry = pack.read(slot);
    refuseFlags(key, entry.flags);
    while (entry.base !== NULL_NODE) {
      const { path, node, base } = entry;
      if (seen.has(node)) throw new ShoalError('corrupt', `${pack.stem}: the deltas of ${describeKey(key)} loop`);
      seen.add(node);
      deltas.push(inflate(entry.compressed, pack.stem));
      const holder = pack.find(base) ? pack : this.data.first((other) => other.find(base) && other);
      const baseSlot = holder?.find(base);
      if (!holder || !baseSlot) {
        const text = this.readLoose({ path, node: base })?.text;
        return text && applyDeltas(text, deltas.reverse());
      }
      pack = holder;
      entry = pack.read(baseSlot);
    }
    const text = inflate(entry.compressed, pack.stem, entry.size);
    return deltas.length === 0 ? text : applyDeltas(text, deltas.reverse());
  }
}
