import fs from 'node:fs';
import { ifExists, isSystemError } from '@shoal/core';
import { DataPackWriter, HistoryPackWriter } from '@shoal/pack';
import { type CacheLocation, makeCacheFolder, packFolder, READ_ONLY } from '../layout/location.ts';

/** A long fetch is cut into packs of this size, which bounds both memory and what a kill can waste. */
const MOST_DATA_BYTES = 128 << 20;
const MOST_HISTORY_BYTES = 16 << 20;

/**
 * Adds fetched revisions to the cache as new packs. What was added but not flushed is dropped on disposal. A cache that
 * is deleted while a pack is written is no worse off than one that is deleted just after, so that is no error.
 */
export class PackInstaller implements Disposable {
  /** The finished packs, as paths without a suffix. */
  readonly installed: string[] = [];
  private writers: { readonly data: DataPackWriter; readonly history: HistoryPackWriter } | undefined;

  /** `onSpare` hears when the cache cannot be written, and the packs go to its spare folder. */
  constructor(
    private readonly location: CacheLocation,
    private readonly onSpare: () => void = () => {},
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
      // A write that failed halfway leaves a pack that must never get a name.
      this[Symbol.dispose]();
      throw error;
    }
    history.addEncoded(historySections);
    if (data.size >= MOST_DATA_BYTES || history.size >= MOST_HISTORY_BYTES) this.flush();
  }

  private openFolder(): string {
    const { location } = this;
    try {
      makeCacheFolder(location, packFolder(location));
      fs.accessSync(packFolder(location), fs.constants.W_OK);
      return packFolder(location);
    } catch (error) {
      if (location.spare === undefined || !isSystemError(error, ...READ_ONLY)) throw error;
      fs.mkdirSync(location.spare, { recursive: true });
      this.onSpare();
      return location.spare;
    }
  }

  private finish(): void {
    try {
      // History first: hg takes a text in the cache as a promise that its history is there.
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
