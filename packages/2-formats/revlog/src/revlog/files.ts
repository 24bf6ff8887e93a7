import {
  type ByteSource,
  Cursor,
  ifExists,
  pathFromLatin1,
  pathToText,
  type Rev,
  readFileAt,
  ShoalError,
} from '@shoal/core';
import type { ReadAt } from '../files/page-loader.ts';
import type { Vfs } from '../files/vfs.ts';
import { type IndexEntry, REVLOG_ENTRY_SIZE, RevlogIndex } from '../format/revlog-index.ts';
import { hasJournal } from '../transaction/journal.ts';
import { readPending } from '../transaction/pending.ts';
import type { Transaction } from '../transaction/transaction.ts';
import type { StoreCache } from './store-cache.ts';

/** hg moves the data out of the index file at this size. */
const LARGEST_INLINE_DATA = 128 * 1024;

/** Reading across a gap this small is quicker than a second read. */
const LARGEST_GAP = 32 * 1024;

/** A smaller index is read whole. */
const SMALLEST_PAGED_INDEX = 256 * 1024;

/** The `.i` and `.d` files of one revlog, as they were when it was opened plus what it has added since. */
export class RevlogFiles {
  readonly entries: RevlogIndex;
  private readonly indexName: string;
  private readonly dataName: string;
  private readonly label: string;

  /** `generalDelta` is for a revlog that does not exist yet. */
  constructor(
    private readonly store: Vfs,
    name: string,
    generalDelta: boolean,
    transaction: Transaction | undefined,
    private readonly seesPending: boolean,
    /** For the changelog and the manifest. */
    cache: StoreCache | undefined,
  ) {
    this.indexName = `${name}.i`;
    this.dataName = `${name}.d`;
    this.label = pathToText(pathFromLatin1(name));
    const load = () => this.load(transaction);
    const loaded = cache && !transaction && !seesPending ? cache.index(this.indexName, load) : load();
    this.entries = loaded ?? RevlogIndex.empty(`${this.label}.i`, generalDelta);
  }

  /** Whether the index file still has the size that this object knows, so that no other has appended to it. */
  isCurrent(transaction: Transaction): boolean {
    return transaction.size(this.indexName) === this.entries.fileSize;
  }

  /** The stored data of `revs`, which must be in ascending order. Only the byte ranges that hold them are read. */
  readChunks(revs: readonly Rev[]): Buffer[] {
    const ranges: { start: number; end: number; revs: Rev[] }[] = [];
    for (const rev of revs) {
      const [start, end] = [this.entries.start(rev), this.entries.end(rev)];
      const last = ranges.at(-1);
      if (last && start >= last.end && start - last.end <= LARGEST_GAP) {
        last.end = end;
        last.revs.push(rev);
      } else {
        ranges.push({ start, end, revs: [rev] });
      }
    }
    return ranges.flatMap(({ start, end, revs }) => {
      const bytes = this.readData(start, end - start);
      return revs.map((rev) => bytes.subarray(this.entries.start(rev) - start, this.entries.end(rev) - start));
    });
  }

  /** Where the stored data of `rev` lies. */
  locateChunk(rev: Rev): ByteSource {
    const [offset, length] = [this.entries.start(rev), this.entries.storedLength(rev)];
    return this.entries.inlineData
      ? this.readData(offset, length)
      : { file: this.store.path(this.dataName), offset, length };
  }

  append(transaction: Transaction, entry: IndexEntry, chunk: Buffer): void {
    const { entries } = this;
    const encoded = entries.encode(entry);
    if (!entries.inlineData) transaction.append(this.dataName, entries.dataSize, chunk);
    transaction.append(
      this.indexName,
      entries.fileSize,
      entries.inlineData ? Buffer.concat([encoded, chunk]) : encoded,
    );
    entries.push(encoded, chunk);
    if (entries.inlineData && entries.dataSize >= LARGEST_INLINE_DATA) {
      transaction.append(this.dataName, 0, entries.inlineData.bytes);
      transaction.rewrite(this.indexName, entries.encodeSplit());
      entries.inlineData = undefined;
    }
  }

  sizesBefore(rev: Rev): [name: string, size: number][] {
    const [index, data] = [rev * REVLOG_ENTRY_SIZE, this.entries.start(rev)];
    if (this.entries.inlineData) return [[this.indexName, index + data]];
    return [
      [this.indexName, index],
      [this.dataName, data],
    ];
  }

  private readData(offset: number, length: number): Buffer {
    const { inlineData } = this.entries;
    if (!inlineData) return this.store.readAt(this.dataName, offset, length, `${this.label}.d`);
    const cursor = new Cursor(inlineData.bytes, `${this.label}.i`);
    cursor.skip(offset);
    return cursor.bytes(length);
  }

  private loadPaged(transaction: Transaction | undefined): RevlogIndex | undefined {
    const { store, indexName } = this;
    const [label, size] = [`${this.label}.i`, store.size(indexName) ?? 0];
    // A transaction holds back what it adds to the changelog's index.
    if (size < SMALLEST_PAGED_INDEX || (transaction && transaction.size(indexName) !== size)) return undefined;
    return RevlogIndex.paged(label, size, pageReader(store.path(indexName), label));
  }

  private load(transaction: Transaction | undefined): RevlogIndex | undefined {
    const paged = this.seesPending ? undefined : this.loadPaged(transaction);
    if (paged) return paged;
    const file = this.seesPending
      ? readPending(this.store, this.indexName)
      : (transaction ?? this.store).read(this.indexName);
    if (!file?.length) return undefined;
    const entries = RevlogIndex.parse(`${this.label}.i`, file);
    if (entries.fileSize === file.length) return entries;
    if (!transaction) {
      // Readers take no lock, so a writer may be in the middle of a revision, or may have finished since the read.
      if (hasJournal(this.store)) return entries;
      if (this.store.size(this.indexName) !== file.length) return this.load(transaction);
    }
    const problem = `the revision at offset ${entries.fileSize} is cut short after ${file.length - entries.fileSize} bytes`;
    throw new ShoalError('corrupt', `${this.label}.i: ${problem}`);
  }
}

/** It holds neither the store nor an open file, because an index may outlive its store. */
function pageReader(file: string, label: string): ReadAt {
  return (offset, length) => {
    const page = ifExists(() => readFileAt(file, offset, length, label));
    if (!page) throw new ShoalError('corrupt', `${label}: file is missing`);
    return page;
  };
}
