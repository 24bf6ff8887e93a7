/**
 * A server keeps the records that it has built in datapacks. An entry has no path, the SHA-1 of the revision's
 * `fileKeyId` as its node, and the record as its data.
 */

import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  type ByteSource,
  type FileKey,
  fileKeyId,
  hashToNode,
  ifExists,
  ignoringError,
  ignoringIoErrors,
  type Node,
  NULL_NODE,
  nodeBytes,
  ROOT_PATH,
  ShoalError,
  Spool,
} from '@shoal/core';
import {
  DATAPACK,
  DataPack,
  DataPackWriter,
  type DataSlot,
  type StreamedEntry,
  TEMPORARY_SUFFIX,
  temporaryStem,
} from '@shoal/pack';
import { hasValidChecksum, isLooselyCompressed, recompressRecord } from './format/record.ts';
import { abandonedFiles, listPacks, markUsed, type PackInfo, removePack } from './layout/pack-folder.ts';
import { tryPackLock } from './layout/pack-lock.ts';
import { choosePacks, type GenerationSettings } from './repack/generations.ts';
import { PackSet } from './store/pack-set.ts';

const MAX_PENDING_BYTES = 32 << 20;
/** Merging blocks the server, so only small packs are merged. */
const MERGING: GenerationSettings = {
  generations: [64 << 10, 1 << 20],
  genCountLimit: 8,
  maxRepackPacks: 50,
  repackMaxPackSize: 16 << 20,
  repackSizeLimit: MAX_PENDING_BYTES,
  maxPackCount: 0,
};

/** A long record stays on disk. */
type Reader = () => ByteSource | undefined;

/** Any number of processes may share a folder. If it cannot be written, records are just built again. */
export class RecordCache implements Disposable {
  private readonly packs: PackSet<DataPack>;
  private readonly pending = new Map<Node, Buffer>();
  private pendingBytes = 0;
  private isClosed = false;

  constructor(readonly folder: string) {
    const discard = (stem: string) => ignoringIoErrors(() => removePack(stem, DATAPACK));
    this.packs = new PackSet([folder], DATAPACK, (stem) => new DataPack(stem), discard);
    this.refresh();
  }

  /**
   * For each key that is cached, a function that reads its record. It returns `undefined` if the record is by then
   * damaged or gone.
   */
  find(keys: readonly FileKey[]): (Reader | undefined)[] {
    const found = keys.map((key) => this.readerOf(key));
    if (found.every(Boolean)) return found;
    this.refresh();
    return keys.map((key, index) => found[index] ?? this.readerOf(key));
  }

  add(key: FileKey, record: Buffer): void {
    if (this.isClosed) return;
    this.pending.set(idOf(key), record);
    this.pendingBytes += record.length;
    if (this.pendingBytes >= MAX_PENDING_BYTES) this.flush();
  }

  /** Writes a long record to a pack of its own. */
  addLarge(key: FileKey, record: ByteSource): void {
    if (this.isClosed) return;
    ignoringIoErrors(() => {
      using writer = new DataPackWriter(this.folder);
      writer.add(entryOf(idOf(key), record));
      writer.finish();
    });
    this.refresh();
  }

  /** A temporary file in the cache, or else in the system's folder for those. */
  openSpool(): Spool {
    const openIn = (folder: string) => {
      fs.mkdirSync(folder, { recursive: true });
      return new Spool(join(folder, temporaryStem() + TEMPORARY_SUFFIX));
    };
    return ignoringIoErrors(() => openIn(this.folder)) ?? openIn(tmpdir());
  }

  /** Writes the pending records to a pack, where other processes can find them. */
  flush(): void {
    if (this.pending.size === 0) return;
    ignoringIoErrors(() => {
      fs.mkdirSync(this.folder, { recursive: true });
      using writer = new DataPackWriter(this.folder);
      for (const [id, record] of this.pending) writer.add(entryOf(id, record));
      writer.finish();
      using lock = tryPackLock(this.folder);
      const chosen = lock ? choosePacks(listPacks(this.folder, DATAPACK), MERGING) : [];
      // The merged pack takes the time of its oldest input. Otherwise records that nobody needs would never expire.
      this.rewrite(chosen, (_, record) => record, Math.min(...chosen.map(({ lastUsedMs }) => lastUsedMs)));
    });
    this.pending.clear();
    this.pendingBytes = 0;
    this.refresh();
  }

  /** The packs that were written before `expiryMs`. */
  expired(expiryMs: number): PackInfo[] {
    return listPacks(this.folder, DATAPACK).filter(({ lastUsedMs }) => lastUsedMs < expiryMs);
  }

  /** Removes `packs`, after copying the records of `needed` out of them. */
  prune(packs: readonly PackInfo[], needed: readonly FileKey[]): void {
    const ids = new Set(needed.map(idOf));
    this.rewrite(packs, (id, record) => (ids.has(id) ? record : undefined), Date.now());
    for (const file of abandonedFiles(this.folder)) fs.rmSync(file, { force: true });
  }

  /** Compresses again the records that were built in a hurry, a pack at a time. Yields how many each pack had. */
  *recompress(): Generator<number> {
    for (const info of listPacks(this.folder, DATAPACK)) {
      if (!hasLooseRecord(info.stem)) continue;
      let count = 0;
      const tighten = (record: ByteSource) => {
        if (!Buffer.isBuffer(record) || !isLooselyCompressed(record)) return record;
        count++;
        return recompressRecord(record);
      };
      this.rewrite([info], (_, record) => tighten(record), info.lastUsedMs);
      yield count;
    }
  }

  /** Drops what was not flushed. */
  [Symbol.dispose](): void {
    this.isClosed = true;
    this.pending.clear();
    this.packs[Symbol.dispose]();
  }

  private readerOf(key: FileKey): Reader | undefined {
    const id = idOf(key);
    const pending = this.pending.size > 0 && this.pending.get(id);
    if (pending) return () => pending;
    const bytes = nodeBytes(id);
    return this.packs.first(bytes, (holder) => {
      const slot = holder.find(bytes);
      // Read through the pack set, which may have closed the pack by then, and which handles damage.
      return slot && (() => this.packs.ask(holder, (pack) => readRecord(pack, slot)));
    });
  }

  private refresh(): void {
    if (!this.isClosed) ignoringIoErrors(() => this.packs.refresh([]));
  }

  /** `keep` gives what is to stay of each record. */
  private rewrite(
    packs: readonly PackInfo[],
    keep: (id: Node, record: ByteSource) => ByteSource | undefined,
    writtenMs: number,
  ): void {
    if (packs.length === 0) return;
    using writer = new DataPackWriter(this.folder);
    for (const { stem } of packs) {
      ignoringError('corrupt', () => {
        using pack = new DataPack(stem);
        for (const { value } of pack.scan()) {
          const record = keep(value.node, value.data ?? value.compressed);
          if (record) writer.add(entryOf(value.node, record));
        }
      });
    }
    const merged = writer.finish();
    if (merged) markUsed(merged, DATAPACK, writtenMs);
    for (const { stem } of packs) if (stem !== merged) removePack(stem, DATAPACK);
  }
}

function entryOf(id: Node, record: ByteSource): StreamedEntry {
  return { path: ROOT_PATH, node: id, base: NULL_NODE, data: record, size: undefined, flags: 0 };
}

function hasLooseRecord(stem: string): boolean {
  const search = () => {
    using pack = new DataPack(stem);
    for (const { value } of pack.scan()) if (!value.data && isLooselyCompressed(value.compressed)) return true;
    return false;
  };
  return ignoringError('corrupt', () => ifExists(search)) ?? false;
}

function readRecord(pack: DataPack, slot: DataSlot): ByteSource {
  const entry = pack.read(slot);
  const record = entry.data ?? entry.compressed;
  if (hasValidChecksum(record)) return record;
  throw new ShoalError('corrupt', `${pack.stem}: a record fails its checksum`);
}

function idOf(key: FileKey): Node {
  return hashToNode(fileKeyId(key));
}
