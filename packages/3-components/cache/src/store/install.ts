import fs from 'node:fs';
import { ifExists, isSystemError } from '@shoal/core';
import { DataPackWriter, HistoryPackWriter } from '@shoal/pack';
import { type CacheLocation, makeCacheFolder, packFolder, READ_ONLY_ERRORS } from '../layout/location.ts';

/**
 * A long fetch is split into packs of this size, which bounds both memory and the work lost if the process is killed.
 */
const MAX_DATA_BYTES = 128 << 20;
const MAX_HISTORY_BYTES = 16 << 20;

/**
 * Adds fetched revisions to the cache as new packs. Revisions that were added but not flushed are dropped on disposal.
 * Deleting the cache while a pack is being written is no error, because it has the same effect as deleting it just
 * after.
 */
export class PackInstaller implements Disposable {
  /** The finished packs, as paths without a suffix. */
  readonly installed: string[] = [];
  private writers: { readonly data: DataPackWriter; readonly history: HistoryPackWriter } | undefined;

  /** `onFallback` is called when the cache cannot be written, and packs go to the fallback folder instead. */
  constructor(
    private readonly location: CacheLocation,
    private readonly onFallback: () => void = () => {},
  ) {}

  /** Takes runs of encoded entries and sections. It keeps `historySections`, so that memory must not be reused. */
  add(dataEntries: Buffer, historySections: Buffer): void {
    ifExists(() => this.append(dataEntries, historySections));
  }

  flush(): void {
    ifExists(() => this.finish());
  }

  private append(dataEntries: Buffer, historySections: Buffer): void {
    if (!this.writers) {
      const folder = this.openFolder();
      this.writers = { data: new DataPackWriter(folder), history: new HistoryPackWriter(folder) };
    }
    const { data, history } = this.writers;
    try {
      data.addEncoded(dataEntries);
    } catch (error) {
      // A write that failed halfway leaves a broken pack, which must never be finished.
      this[Symbol.dispose]();
      throw error;
    }
    history.addEncoded(historySections);
    if (data.size >= MAX_DATA_BYTES || history.size >= MAX_HISTORY_BYTES) this.flush();
  }

  private openFolder(): string {
    const { location } = this;
    try {
      makeCacheFolder(location, packFolder(location));
      fs.accessSync(packFolder(location), fs.constants.W_OK);
      return packFolder(location);
    } catch (error) {
      if (location.fallbackFolder === undefined || !isSystemError(error, ...READ_ONLY_ERRORS)) throw error;
      fs.mkdirSync(location.fallbackFolder, { recursive: true });
      this.onFallback();
      return location.fallbackFolder;
    }
  }

  private finish(): void {
    try {
      // History is installed first, because hg assumes that every cached text has its history in the cache.
      for (const stem of [this.writers?.history.finish(), this.writers?.data.finish()]) {
        if (stem !== undefined) this.installed.push(stem);
      }
    } finally {
      this[Symbol.dispose]();
    }
  }

  [Symbol.dispose](): void {
    this.writers?.data[Symbol.dispose]();
    this.writers = undefined;
  }
}
