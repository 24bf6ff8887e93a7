import { FanoutIndex } from './fanout.ts';
import type { PackKind } from './kind.ts';
import { type OnAcquire, PackFile } from './pack-file.ts';

/** What the readers of both kinds of pack share: the two files, and the search of the index. */
export abstract class OpenPack implements Disposable {
  protected readonly packFile: PackFile;
  protected readonly indexFile: PackFile;
  protected readonly index: FanoutIndex;

  constructor(
    readonly stem: string,
    readonly kind: PackKind,
    indexEntrySize: number,
    onAcquire: OnAcquire | undefined,
  ) {
    this.packFile = new PackFile(stem + kind.packSuffix, 'streamed', onAcquire);
    this.indexFile = new PackFile(stem + kind.indexSuffix, 'searched', onAcquire);
    try {
      this.index = new FanoutIndex(this.indexFile, indexEntrySize);
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
  }

  /** How many keys the index holds: revisions in a datapack, files in a historypack. */
  get count(): number {
    return this.index.count;
  }

  /** The size of the pack file, without its index. */
  get size(): number {
    return this.packFile.size;
  }

  /** The first four bytes of each key in the index. */
  keyPrefixes(): Uint32Array {
    return this.index.prefixes();
  }

  [Symbol.dispose](): void {
    this.packFile.release();
    this.indexFile.release();
  }
}
