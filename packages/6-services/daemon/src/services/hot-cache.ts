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

const MAX_TEXT_BYTES = 24 << 20;
const MAX_MANIFEST_BYTES = LARGEST_FRAME / 2;
/** Beyond this size, reading from the packs is quicker than copying through a socket. */
const LARGEST_REPLY = 2 << 20;
/** Added to each text's size, because a small text keeps more memory alive than its own bytes. */
const TEXT_OVERHEAD = 512;
/** Idle packs are closed after this time, because a deleted pack takes disk space for as long as it is open. */
const PACKS_OPEN_MS = 60_000;
/** After this time a text is read from its pack again, so that gc sees that the pack is in use. */
const HOT_MS = 60 * 60_000;

/** Texts and manifests that commands read lately, and the packs that they came from. */
export class HotCache {
  readonly hitCount: HitCount = { hits: 0, misses: 0 };
  private readonly fileTexts = new LRUCache<string, Buffer>({
    maxSize: MAX_TEXT_BYTES,
    ttl: HOT_MS,
    sizeCalculation: (text) => text.buffer.byteLength + TEXT_OVERHEAD,
  });
  /** Holds mostly manifests. */
  readonly revlogTexts = newTextCache(MAX_MANIFEST_BYTES);
  private readonly open = new LRUCache<string, FileCache>({
    max: 2,
    ttl: PACKS_OPEN_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: (cache) => cache[Symbol.dispose](),
  });
  /** The names and ctimes of the files in each pack folder, as last seen. */
  private readonly listings = new LRUCache<string, ReadonlySet<string>>({ max: 64 });
  /**
   * A manifest that had to be rebuilt and is not yet counted as a miss. If a hosted command rebuilt it and then failed,
   * the rerun asks for it again.
   */
  private rebuilt: Node | undefined;

  /**
   * Returns the texts that are cached and intact, as far as they fit in a reply. The command reads the rest, and heals
   * any damage.
   */
  texts(config: Config, keys: readonly FileKey[]): (Buffer | undefined)[] {
    const cache = this.packsAt(cacheLocation(config));
    const [folder, { misses }] = [packFolder(cache.location), this.hitCount];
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
    if (this.hitCount.misses > misses) this.listings.set(folder, listWithTimes(folder));
    return texts;
  }

  /** The text is checked against its node, so it can be shared between clones. */
  manifest({ caller, node }: RequestOf<'manifest'>): Buffer | undefined {
    using repo = new Repo(caller.root, configOf(caller), new Resources({ texts: this.revlogTexts }));
    const { manifests } = repo.store;
    const rev = manifests.find(node);
    if (rev === undefined || manifests.size(rev) > MAX_MANIFEST_BYTES) return undefined;
    this.willReadManifest(repo, node);
    this.countManifest(node);
    return manifests.text(rev);
  }

  willReadManifest({ store }: ServedRepo, node: Node): void {
    if (!store.manifests.hasCachedText(node)) this.rebuilt = node;
  }

  countManifest(node: Node): void {
    this.hitCount[node === this.rebuilt ? 'misses' : 'hits']++;
    if (node === this.rebuilt) this.rebuilt = undefined;
  }

  clear(): void {
    for (const held of [this.fileTexts, this.revlogTexts, this.open, this.listings]) held.clear();
  }

  /**
   * A text that is no longer in the packs is not served from memory, so the result is the same as without the daemon.
   */
  private text(cache: FileCache, key: FileKey): Buffer | undefined {
    if (!cache.has(key)) return undefined;
    const hot = this.fileTexts.get(fileKeyId(key));
    this.hitCount[hot ? 'hits' : 'misses']++;
    const text = hot ?? cache.read(key);
    if (text && !hot) this.fileTexts.set(fileKeyId(key), text);
    return text;
  }

  /** Any process may add, remove or damage a pack at any time, so each request lists the folder again. */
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
