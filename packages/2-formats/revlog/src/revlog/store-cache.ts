/** What a process that runs many commands keeps of a store between them. Each part is checked against the disk before use. */
import { join } from 'node:path';
import { fileVersion, ifExists, ignoringError, readFileAt, toRev } from '@shoal/core';
import { LRUCache } from 'lru-cache';
import { REVLOG_ENTRY_SIZE, type RevlogIndex } from '../format/revlog-index.ts';
import { newTextCache } from './text-cache.ts';

const MAX_STORES = 3;
const UNUSED_MS = 30 * 60_000;
/** Three manifests of 100,000 files: enough for an amend, or for going back and forth between two changesets. */
const KEPT_TEXT_BYTES = 24 << 20;
const MANIFEST_TEXT = /^(?:00manifest|meta\/)/;

interface CachedIndex {
  readonly version: string;
  readonly entries: RevlogIndex;
}

export class StoreCache {
  readonly texts = newTextCache();
  private readonly indexes = new Map<string, CachedIndex>();
  private manifestVersion: string | undefined;

  constructor(private readonly folder: string) {}

  /** Call this as a store opens. Returns whether the texts were kept, which they are unless another process has written. */
  validate(): boolean {
    const known = this.manifestVersion;
    this.noteOwnWrites();
    if (this.manifestVersion !== known) this.texts.clear();
    return this.manifestVersion === known;
  }

  noteOwnWrites(): void {
    this.manifestVersion = ['i', 'd'].map((suffix) => fileVersion(join(this.folder, `00manifest.${suffix}`))).join();
  }

  /** Call this as a store closes. It keeps the manifests that were used last, and no other text. */
  trim(): void {
    let room = KEPT_TEXT_BYTES;
    for (const [key, text] of [...this.texts]) {
      const isManifest = MANIFEST_TEXT.test(key);
      if (isManifest) room -= text.length;
      if (!isManifest || room < 0) this.texts.delete(key);
    }
  }

  /** The index in the file `name`, from `load` if the file has changed. Nothing may be added to it. */
  index(name: string, load: () => RevlogIndex | undefined): RevlogIndex | undefined {
    const file = join(this.folder, name);
    const [version, known] = [fileVersion(file), this.indexes.get(name)];
    if (known?.version === version && endsAlike(file, known.entries)) return known.entries;
    const entries = load();
    if (entries?.count) this.indexes.set(name, { version, entries });
    else this.indexes.delete(name);
    return entries;
  }

  clear(): void {
    this.texts.clear();
    this.indexes.clear();
  }
}

/** Compares the last entry, because sizes and times miss a strip and a commit within one tick of the clock. */
function endsAlike(file: string, entries: RevlogIndex): boolean {
  const last = toRev(entries.count - 1);
  const offset = last * REVLOG_ENTRY_SIZE + (entries.inlineData ? entries.start(last) : 0);
  const stored = ignoringError('corrupt', () => ifExists(() => readFileAt(file, offset, REVLOG_ENTRY_SIZE)));
  return stored?.equals(entries.bytes(last, toRev(entries.count))) ?? false;
}

/** The caches of the stores that were opened last. */
export class StoreCaches {
  private readonly caches = new LRUCache<string, StoreCache>({ max: MAX_STORES, ttl: UNUSED_MS, ttlAutopurge: true });

  open(folder: string): StoreCache {
    const cache = this.caches.get(folder) ?? new StoreCache(folder);
    this.caches.set(folder, cache);
    return cache;
  }
}
