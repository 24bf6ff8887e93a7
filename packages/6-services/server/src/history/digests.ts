import { createHash, hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { timedCheckpoint } from '@shoal/core';
import { type Extent, encodeExtents, LARGEST_PIECE, PIECE_HASH, type Piece } from '@shoal/wire';
import { LRUCache } from 'lru-cache';
import { cutFile, cutIntoPieces } from './cut.ts';
import { isUnchanged, readExtents, type StoreFile, type StoreFiles } from './extents.ts';

/** A large revlog as it was last hashed. */
interface HashedRevlog {
  readonly version: string;
  /** The pieces of its data that have the largest size. */
  readonly settled: readonly Piece[];
  /** The rest of its data, and all of its index. */
  readonly others: readonly Piece[];
}

type Sums = Pick<Piece, 'digest' | 'crc'>;

const MAX_DIGESTS = 50_000;

/** The digests of one store's pieces. Each is worked out once, and kept while its files are unchanged or only grow. */
export class PieceDigests {
  private readonly known = new LRUCache<string, Sums>({ max: MAX_DIGESTS });
  private readonly revlogs = new Map<string, HashedRevlog>();

  /** The sums of what the extents hold. `isOfFiles` is false if a file is no longer as `files` describes it. */
  of(files: StoreFiles, extents: readonly Extent[]): Sums & { isOfFiles: boolean } {
    const key = keyOf(files, extents);
    const known = this.known.get(key);
    if (known !== undefined) return { ...known, isOfFiles: true };
    const sum = createHash(PIECE_HASH);
    let crc = 0;
    for (const chunk of readExtents(files, extents)) {
      sum.update(chunk);
      crc = crc32(chunk, crc);
    }
    const [digest, isOfFiles] = [sum.digest('hex'), extents.every(({ name }) => isUnchanged(files.get(name)))];
    if (isOfFiles) this.known.set(key, { digest, crc });
    return { digest, crc, isOfFiles };
  }

  /** The pieces of `files`, which agree with each other, or `undefined` if one of them has changed meanwhile. */
  async pieces(files: StoreFiles, signal: AbortSignal): Promise<Piece[] | undefined> {
    const filled = [...files.values()].filter(({ size }) => size > 0);
    const large = filled.filter(({ name, size }) => name.endsWith('.d') && size >= LARGEST_PIECE);
    for (const data of large) await this.keepSettled(files, data, signal);
    const pieces = await this.hashAll(files, cutIntoPieces(filled), signal);
    if (pieces) for (const data of large) await this.remember(files, data, signal);
    return pieces;
  }

  /**
   * Spares hashing a large revlog again after each push. If its old index and the end of its old data are still there,
   * then it has only been appended to. A strip or a censor changes the index.
   */
  private async keepSettled(files: StoreFiles, data: StoreFile, signal: AbortSignal): Promise<void> {
    const before = this.revlogs.get(data.name);
    if (!before || before.version === data.version) return;
    const extents = before.others.map((piece) => piece.extents);
    const now = await this.hashAll(files, extents, signal);
    if (!now?.every(({ digest }, index) => digest === before.others[index]?.digest)) return;
    for (const { extents, ...sums } of before.settled) this.known.set(keyOf(files, extents), sums);
  }

  private async remember(files: StoreFiles, data: StoreFile, signal: AbortSignal): Promise<void> {
    const index = files.get(data.name.replace(/d$/, 'i'));
    const extents = [data, index ?? []]
      .flat()
      .flatMap(cutFile)
      .map((extent) => [extent]);
    const pieces = index && (await this.hashAll(files, extents, signal));
    if (!pieces) return;
    const count = Math.floor(data.size / LARGEST_PIECE);
    this.revlogs.set(data.name, {
      version: data.version,
      settled: pieces.slice(0, count),
      others: pieces.slice(count),
    });
  }

  private async hashAll(
    files: StoreFiles,
    all: readonly (readonly Extent[])[],
    signal: AbortSignal,
  ): Promise<Piece[] | undefined> {
    const pause = timedCheckpoint(signal);
    const pieces: Piece[] = [];
    for (const extents of all) {
      await pause();
      const { isOfFiles, ...sums } = this.of(files, extents);
      if (!isOfFiles) return undefined;
      pieces.push({ ...sums, extents });
    }
    return pieces;
  }
}

function keyOf(files: StoreFiles, extents: readonly Extent[]): string {
  return hash(PIECE_HASH, [encodeExtents(extents), ...extents.map(({ name }) => files.get(name)?.version)].join());
}
