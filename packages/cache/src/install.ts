import { DataPackWriter, HistoryPackWriter } from '@shoal/pack';
import { type CacheLocation, makeCacheFolder, packFolder } from './location.ts';

/** A long fetch is cut into packs of this size, which bounds both memory and what a kill can waste. */
const MOST_DATA_BYTES = 128 << 20;
const MOST_HISTORY_BYTES = 16 << 20;

/** Adds fetched revisions to the cache as new packs. What was added but not flushed is dropped on disposal. */
export class PackInstaller implements Disposable {
  /** The finished packs, as paths without a suffix. */
  readonly installed: string[] = [];
  private writers: { readonly data: DataPackWriter; readonly history: HistoryPackWriter } | undefined;

  constructor(private readonly location: CacheLocation) {}

  /** Takes runs of encoded entries and sections. It keeps `historySections`, so that memory must not be reused. */
  add(dataEntries: Buffer, historySections: Buffer): void {
    if (!this.writers) {
      const folder = packFolder(this.location);
      makeCacheFolder(this.location, folder);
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

  flush(): void {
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
