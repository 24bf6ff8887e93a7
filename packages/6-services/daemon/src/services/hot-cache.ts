import fs from 'node:fs';
import { join } from 'node:path';
import { type CacheLocation, FileCache, packFolder } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { type FileKey, fileKeyId, ifExists, type Node } from '@shoal/core';
import { cacheLocation, Repo, Resources, type ServedRepo } from '@shoal/repo';
import { newTextCache } from '@shoal/revlog';
import { LRUCache } from 'lru-cache';
import { LARGEST_FRAME } from '../protocol/frames.ts';
import type { HitCount } from '../protocol/replies.ts';
import type { RequestOf } from '../protocol/requests.ts';
import { configOf } from './settings.ts';

const MOST_TEXT_BYTES = 24 << 20;
const MOST_MANIFEST_BYTES = LARGEST_FRAME / 2;
/** More is quicker to read from the packs than to copy through a socket. */
const LARGEST_REPLY = 2 << 20;
/** A small text keeps more memory alive than its own bytes. */
const TEXT_OVERHEAD = 512;
/** An open pack that was deleted still takes its space on the disk. */
const PACKS_OPEN_MS = 60_000;
/** After this a text is read again, so that gc sees that its pack is in use. */
const HOT_MS = 60 * 60_000;

/** Texts and manifests that commands read lately, and the packs that they came from. */
export class HotCache {
  readonly count: HitCount = { hits: 0, misses: 0 };
  private readonly fileTexts = new LRUCache<string, Buffer>({
    maxSize: MOST_TEXT_BYTES,
    ttl: HOT_MS,
    sizeCalculation: (text) => text.buffer.byteLength + TEXT_OVERHEAD,
  });
  /** Manifests, above all. */
  readonly revlogTexts = newTextCache(MOST_MANIFEST_BYTES);
  private readonly open = new LRUCache<string, FileCache>({
    max: 2,
    ttl: PACKS_OPEN_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: (cache) => cache[Symbol.dispose](),
  });
  /** The names and times of change of the files in each folder of packs, as last seen. */
  private readonly listings = new LRUCache<string, ReadonlySet<string>>({ max: 64 });
  /** A manifest that was rebuilt and is not yet counted. If that was for a guest who gave up, it is asked for again. */
  private rebuilt: Node | undefined;

  /** Those that the cache holds sound, as far as they fit a reply. The command reads the rest, and mends what is damaged. */
  texts(config: Config, keys: readonly FileKey[]): (Buffer | undefined)[] {
    const cache = this.packsAt(cacheLocation(config));
    const [folder, { misses }] = [packFolder(cache.location), this.count];
    let room = LARGEST_REPLY;
    const texts = keys.map((key) => {
      const text = room > 0 ? this.text(cache, key) : undefined;
      room -= text?.length ?? 0;
      return room >= 0 ? text : undefined;
    });
    if (cache.suspects.size > 0) {
      this.clear();
      return [];
    }
    // Reading a pack marks it as used, which changes its times.
    if (this.count.misses > misses) this.listings.set(folder, listWithTimes(folder));
    return texts;
  }

  /** Checked against its node, so it is right for any clone that asks. */
  manifest({ caller, node }: RequestOf<'manifest'>): Buffer | undefined {
    using repo = new Repo(caller.root, configOf(caller), new Resources({ texts: this.revlogTexts }));
    const { manifests } = repo.store;
    const rev = manifests.find(node);
    if (rev === undefined || manifests.size(rev) > MOST_MANIFEST_BYTES) return undefined;
    this.willReadManifest(repo, node);
    this.countManifest(node);
    return manifests.text(rev);
  }

  willReadManifest({ store }: ServedRepo, node: Node): void {
    if (!store.manifests.remembers(node)) this.rebuilt = node;
  }

  countManifest(node: Node): void {
    this.count[node === this.rebuilt ? 'misses' : 'hits']++;
    if (node === this.rebuilt) this.rebuilt = undefined;
  }

  clear(): void {
    for (const held of [this.fileTexts, this.revlogTexts, this.open, this.listings]) held.clear();
  }

  /** A text that has left the cache is a miss, as it is without the daemon. */
  private text(cache: FileCache, key: FileKey): Buffer | undefined {
    if (!cache.has(key)) return undefined;
    const hot = this.fileTexts.get(fileKeyId(key));
    this.count[hot ? 'hits' : 'misses']++;
    const text = hot ?? cache.read(key);
    if (text && !hot) this.fileTexts.set(fileKeyId(key), text);
    return text;
  }

  /** Anyone may add, remove or damage a pack at any time, so each request looks. */
  private packsAt(location: CacheLocation): FileCache {
    const folder = packFolder(location);
    const listing = listWithTimes(folder);
    if ([...(this.listings.get(folder) ?? [])].some((file) => !listing.has(file))) {
      this.open.delete(folder);
      this.fileTexts.clear();
    }
    this.listings.set(folder, listing);
    const cache = this.open.get(folder) ?? new FileCache(location);
    this.open.set(folder, cache);
    cache.refresh();
    return cache;
  }
}

function listWithTimes(folder: string): Set<string> {
  const names = ifExists(() => fs.readdirSync(folder)) ?? [];
  const finished = names.filter((name) => /\.(data|hist)(pack|idx)$/.test(name));
  return new Set(
    finished.map((name) => `${name} ${fs.statSync(join(folder, name), { throwIfNoEntry: false })?.ctimeMs}`),
  );
}
