/**
 * A snapshot is the public history of a new clone, kept in the cache as one file:
 *
 *     for each revlog: its `.d` file, its `.i` file      the record, in JSON      its length (4)      its SHA-1 (20)
 *
 * The record has a digest of each revlog. Hashing every flat manifest takes far longer than fetching the history again,
 * and bytes that match these digests are known to be the ones that came from the server. That holds for the same
 * revisions in any clone, so the record also vouches for those.
 */
import { hash } from 'node:crypto';
import type { Config } from '@shoal/config';
import { NODE_SIZE, type Node, type Rev, readAt, ShoalError } from '@shoal/core';
import { RevlogPrefixes } from '@shoal/revlog';
import type { StoreExtent } from './extent.ts';
import { CHANGELOG, type HistoryFormat, type HistorySource, MANIFEST, type OpenFile, openTrusted } from './source.ts';

const LENGTH_SIZE = 4;
const TRAILER_SIZE = LENGTH_SIZE + NODE_SIZE;
const WRITABLE_BY_OTHERS = 0o022;

export type RecordedRevlog = readonly [
  name: string,
  count: number,
  digest: string,
  dataSize: number,
  indexSize: number,
];

export interface HistoryRecord {
  /** Where the history came from. */
  readonly host: string;
  readonly address: string;
  readonly changesets: number;
  readonly tip: Node;
  readonly format: HistoryFormat;
  readonly extent: StoreExtent;
  /** In the order of their bytes. */
  readonly revlogs: readonly RecordedRevlog[];
}

/** The end of a snapshot: its record, with the length and the hash of that. */
export function encodeTrailer(record: HistoryRecord): Buffer {
  const body = Buffer.from(JSON.stringify(record));
  const length = Buffer.alloc(LENGTH_SIZE);
  length.writeUInt32BE(body.length);
  return Buffer.concat([body, length, hash('sha1', body, 'buffer')]);
}

/** An open snapshot. It stays whole even if gc or another clone removes or replaces its file. */
export class Snapshot implements HistorySource, Disposable {
  readonly record: HistoryRecord;
  private readonly file: ReturnType<typeof openTrusted>;
  private readonly places = new Map<string, { data: number; index: number; indexSize: number }>();

  constructor(
    readonly label: string,
    config: Config,
  ) {
    this.file = openTrusted(label, config);
    try {
      this.record = this.readRecord();
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
    let offset = 0;
    for (const [name, , , dataSize, indexSize] of this.record.revlogs) {
      this.places.set(name, { data: offset, index: offset + dataSize, indexSize });
      offset += dataSize + indexSize;
    }
  }

  get format(): HistoryFormat {
    return this.record.format;
  }

  /** Whether only its owner can have written the record. */
  get isProtected(): boolean {
    return (this.file.stats.mode & WRITABLE_BY_OTHERS) === 0;
  }

  names(): string[] {
    return [...this.places.keys()].filter((name) => name !== CHANGELOG && name !== MANIFEST);
  }

  index(name: string): RevlogPrefixes {
    const { index = 0, indexSize = 0 } = this.places.get(name) ?? {};
    return new RevlogPrefixes(`${name}.i`, this.read(index, indexSize));
  }

  openData(name: string): OpenFile {
    return { path: this.label, fd: this.file.fd, offset: this.places.get(name)?.data ?? 0, [Symbol.dispose]() {} };
  }

  phaseRoots(): Rev[] {
    return [];
  }

  [Symbol.dispose](): void {
    this.file[Symbol.dispose]();
  }

  private readRecord(): HistoryRecord {
    const end = this.file.stats.size - TRAILER_SIZE;
    const trailer = this.read(end, TRAILER_SIZE);
    const body = this.read(end - trailer.readUInt32BE(0), trailer.readUInt32BE(0));
    if (!hash('sha1', body, 'buffer').equals(trailer.subarray(LENGTH_SIZE)))
      throw new ShoalError('corrupt', `${this.label}: its record is damaged`);
    return JSON.parse(body.toString());
  }

  private read(offset: number, size: number): Buffer {
    if (offset < 0) throw new ShoalError('corrupt', `${this.label} is cut short`);
    return readAt(this.file.fd, offset, size, this.label);
  }
}
