import fs from 'node:fs';
import {
  CENSORED_FLAG,
  type Context,
  checkpoint,
  type FileKey,
  ifExists,
  LARGEST_DELTA_TEXT,
  type Node,
  nodeBytes,
  type RepoPath,
} from '@shoal/core';
import { DataPack, type HistoryEntry, hashPath } from '@shoal/pack';
import type { FileCache } from '../store/file-cache.ts';

/** With a filter of this size, few absent nodes are false positives, even among millions. */
const FILTER_BITS = 1 << 26;
const FILTER_HEX_DIGITS = 7;
const ENTRIES_BETWEEN_CHECKPOINTS = 4096;

/**
 * The revisions that go into a repack. It keeps only their paths, and a one-hash Bloom filter of their nodes that
 * avoids most index searches. So its memory grows with the repository, not with the cache.
 */
export class RepackSources {
  readonly paths = new Set<RepoPath>();
  /** The revisions of which some source has a tombstone. */
  readonly censored = new Set<Node>();
  /** The revisions that are too long to be compared with others. */
  readonly large = new Set<Node>();
  count = 0;
  private readonly stems = new Set<string>();
  private hasBlobs = false;
  private readonly filter = new Uint8Array(FILTER_BITS / 8);

  constructor(private readonly cache: FileCache) {}

  async addPack(stem: string, context: Context): Promise<void> {
    using pack = ifExists(() => new DataPack(stem));
    this.stems.add(stem);
    for (const { value } of pack?.scan() ?? []) {
      this.note(value);
      if ((value.size ?? value.data?.length ?? 0) > LARGEST_DELTA_TEXT) this.large.add(value.node);
      if (value.flags & CENSORED_FLAG) this.censored.add(value.node);
      if (this.count % ENTRIES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    }
  }

  addBlob(key: FileKey): void {
    this.hasBlobs = true;
    this.note(key);
    if ((this.blobSize(key) ?? 0) > LARGEST_DELTA_TEXT) this.large.add(key.node);
  }

  /** What the packs know of a file's history, in no order and perhaps with repeats. */
  historyOf(path: RepoPath): readonly HistoryEntry[] {
    const pathHash = Buffer.from(hashPath(path), 'hex');
    return this.cache.history
      .all(pathHash, (pack) => {
        const slot = pack.findSection(pathHash);
        return slot && pack.readSection(slot);
      })
      .flatMap(({ entries }) => entries);
  }

  /** `undefined` if no source holds `key`. */
  storedSize(key: FileKey): number | undefined {
    const [byte, bit] = filterPlace(key.node);
    if (!((this.filter[byte] ?? 0) & bit)) return undefined;
    const node = nodeBytes(key.node);
    const slot =
      this.stems.size > 0
        ? this.cache.data.first(node, (pack) => (this.stems.has(pack.stem) ? pack.find(node) : undefined))
        : undefined;
    if (slot || !this.hasBlobs) return slot?.size;
    return this.blobSize(key);
  }

  private blobSize(key: FileKey): number | undefined {
    return fs.statSync(this.cache.loose.fileOf(key), { throwIfNoEntry: false })?.size;
  }

  private note({ path, node }: FileKey): void {
    const [byte, bit] = filterPlace(node);
    this.filter[byte] = (this.filter[byte] ?? 0) | bit;
    this.paths.add(path);
    this.count++;
  }
}

function filterPlace(node: Node): [byte: number, bit: number] {
  const position = Number.parseInt(node.slice(0, FILTER_HEX_DIGITS), 16) % FILTER_BITS;
  return [position >>> 3, 1 << (position & 7)];
}
