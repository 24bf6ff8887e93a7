import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, ifExists, isShoalError, isSystemError, LARGE_TEXT, Spool } from '@shoal/core';
import { DataPackWriter, HistoryPackWriter, type StreamedEntry, TEMPORARY_SUFFIX, temporaryStem } from '@shoal/pack';
import { type CacheLocation, makeCacheFolder, packFolder } from '../layout/location.ts';
import { ifReachable } from '../layout/reachable.ts';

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
  /** Whether the cache failed halfway through a pack. Its texts must then be fetched and added again. */
  hasLostTexts = false;
  private writers: { readonly data: DataPackWriter; readonly history: HistoryPackWriter } | undefined;
  /** The history of the unfinished pack. Later replies rely on it, so it moves to the fallback folder too. */
  private sections: Buffer[] = [];
  private fallback: string | undefined;

  /** `onFallback` is called when the cache cannot be written, and packs go to the fallback folder from then on. */
  constructor(
    private readonly location: CacheLocation,
    private readonly onFallback: (reason: string) => void = () => {},
  ) {}

  /**
   * Takes a run of encoded entries, or one large entry, and sections. It keeps `historySections`, so that memory must
   * not be reused.
   */
  add(dataEntries: Buffer | StreamedEntry, historySections: Buffer): void {
    this.sections.push(historySections);
    this.writing(() => {
      const { data, history } = this.open();
      history.addEncoded(historySections);
      if (Buffer.isBuffer(dataEntries)) data.addEncoded(dataEntries);
      else data.add(dataEntries);
    });
    const { data, history } = this.writers ?? {};
    if ((data?.size ?? 0) >= MAX_DATA_BYTES || (history?.size ?? 0) >= MAX_HISTORY_BYTES) this.flush();
  }

  /** A long entry gets a pack of its own, and does not block: a silent daemon is taken to be frozen. */
  async addLarge(entry: StreamedEntry, historySections: Buffer, signal: AbortSignal): Promise<void> {
    if (entry.data.length <= LARGE_TEXT) return this.add(entry, historySections);
    try {
      using data = new DataPackWriter(this.fallback ?? this.openFolder());
      await data.addWithPauses(entry, signal);
      this.add(Buffer.alloc(0), historySections);
      this.flush();
      this.installed.push(...[data.finish() ?? []].flat());
    } catch (error) {
      if (!isSystemError(error) && !isShoalError(error, 'io')) throw error;
      // `add` knows what to do about a cache that is full or gone.
      this.add(entry, historySections);
    }
  }

  /** A temporary file on the disk that the packs go to. */
  openSpool(): Spool {
    const open = () => new Spool(join(this.fallback ?? this.openFolder(), temporaryStem() + TEMPORARY_SUFFIX));
    return ifExists(open) ?? open();
  }

  flush(): void {
    const finish = () => {
      // History is installed first, because hg assumes that every cached text has its history in the cache.
      for (const writer of [this.writers?.history, this.writers?.data]) {
        const stem = writer?.finish();
        if (stem !== undefined) this.installed.push(stem);
      }
      this[Symbol.dispose]();
    };
    this.writing(finish);
    if (this.writers) this.writing(finish);
  }

  [Symbol.dispose](): void {
    this.writers?.data[Symbol.dispose]();
    this.writers = undefined;
    this.sections = [];
  }

  private writing(write: () => void): void {
    try {
      write();
    } catch (error) {
      const { sections } = this;
      // A write that failed halfway leaves a broken pack, which must never be finished.
      this[Symbol.dispose]();
      if (isSystemError(error, 'ENOENT', 'ENOTDIR')) return;
      this.fallBack(error);
      this.hasLostTexts = true;
      for (const section of sections) this.open().history.addEncoded(section);
    }
  }

  private open(): NonNullable<typeof this.writers> {
    if (this.writers) return this.writers;
    const folder = this.fallback ?? this.openFolder();
    this.writers = { data: new DataPackWriter(folder), history: new HistoryPackWriter(folder) };
    return this.writers;
  }

  private openFolder(): string {
    const folder = packFolder(this.location);
    const prepare = () => {
      makeCacheFolder(this.location, folder);
      fs.accessSync(folder, fs.constants.R_OK | fs.constants.W_OK | fs.constants.X_OK);
      return folder;
    };
    try {
      // The second try tells a cache that is just being deleted from a path that leads nowhere.
      return ifExists(prepare) ?? prepare();
    } catch (error) {
      return this.fallBack(error);
    }
  }

  /** Returns the fallback folder, or throws `error` if that would not help. */
  private fallBack(error: unknown): string {
    const { fallbackFolder: folder, root } = this.location;
    const cause = isShoalError(error, 'io') ? error.cause : error;
    if (folder === undefined || this.fallback !== undefined || !isSystemError(cause)) throw error;
    if (cause.code === 'ENOSPC' && deviceOf(root) === deviceOf(folder)) throw error;
    fs.mkdirSync(folder, { recursive: true });
    this.fallback = folder;
    this.onFallback(describeError(cause));
    return folder;
  }
}

function deviceOf(path: string): number | undefined {
  return ifReachable(() => fs.statSync(path).dev) ?? (path === dirname(path) ? undefined : deviceOf(dirname(path)));
}
