/**
 * The records of `.hg/dirstate`, version 1, which come in no order. Integers are big-endian and signed.
 *
 *     state (1)  mode (4)  size (4)  mtime (4)  length (4)  path  [ \0  copy source ]
 *
 * The state letter and two special sizes together encode the tracking flags. Only this file knows the letters.
 *
 *     state  size   tracked  in first parent  from merge
 *     n      -2     yes      no               yes
 *     n      other  yes      yes              no
 *     a      any    yes      no               no
 *     m      any    yes      yes              yes
 *     r      -1     no       yes              yes
 *     r      -2     no       no               yes
 *     r      other  no       yes              no
 */

import { pathFromLatin1, pathToBytes, type RepoPath, ROOT_PATH, ShoalError } from '@shoal/core';
import {
  type DirstateEntry,
  type FileStamp,
  isNormal,
  normalEntry,
  type Tracking,
  UNKNOWN,
  unstampedEntry,
} from './entry.ts';
import { HAS_NUL, HashTable, hashName, viewOf } from './name-hash.ts';

const MODE_AT = 1;
const SIZE_AT = 5;
const MTIME_AT = 9;
const LENGTH_AT = 13;
export const RECORD_HEADER_SIZE = 17;
const NORMAL = 'n'.charCodeAt(0);
const ADDED = 'a'.charCodeAt(0);
const REMOVED = 'r'.charCodeAt(0);
const MERGED = 'm'.charCodeAt(0);
const STATES = new Set([NORMAL, ADDED, REMOVED, MERGED]);
const FROM_SECOND_PARENT = -2;
/** For up to this many lookups, a linear search of the hashes costs less than building a hash table. */
const SEARCHES_BEFORE_TABLE = 64;
/** For up to this many names, decoding each one costs less than decoding the whole file once. */
const NAMES_BEFORE_TEXT = 8192;

/** The records as they were read, addressed by position. A record is decoded only when it is asked for. */
export class DirstateRecords {
  readonly count: number;
  /** The positions of all records except those of normal files with a complete stamp and no copy source. */
  readonly nonNormal: number[] = [];
  private readonly view: DataView;
  /** Where each record starts, and then where the last one ends. */
  private readonly offsets: Uint32Array;
  /** The hash of each record's path. */
  private readonly hashes: Int32Array;
  private table: HashTable | undefined;
  private searches = 0;
  /** All of `bytes` as one string, because slicing a string needs no call into Node's native code. */
  private text: string | undefined;
  private decoded = 0;

  /** The records start at `start`. `source` names the bytes in errors. */
  constructor(
    private readonly bytes: Buffer,
    start: number,
    source: string,
  ) {
    const [view, size] = [viewOf(bytes), bytes.length];
    const offsets = new Uint32Array(Math.floor(size / RECORD_HEADER_SIZE) + 1);
    const hashes = new Int32Array(offsets.length);
    let count = 0;
    for (let at = start; at < size; count++) {
      const names = at + RECORD_HEADER_SIZE;
      const end = names > size ? names : names + view.getUint32(at + LENGTH_AT);
      if (end > size) throw new ShoalError('corrupt', `${source}: entry is cut short at offset ${at}`);
      const state = view.getUint8(at);
      const hash = hashName(view, names, end);
      const isStamped = view.getInt32(at + SIZE_AT) >= 0 && view.getInt32(at + MTIME_AT) >= 0;
      if (state !== NORMAL || !isStamped || hash === HAS_NUL) {
        if (!STATES.has(state)) throw new ShoalError('corrupt', `${source}: unknown file state at offset ${at}`);
        this.nonNormal.push(count);
      }
      hashes[count] = hash === HAS_NUL ? hashName(view, names, bytes.indexOf(0, names)) : hash;
      offsets[count] = at;
      at = end;
    }
    offsets[count] = size;
    [this.view, this.offsets, this.hashes, this.count] = [view, offsets, hashes.subarray(0, count), count];
  }

  path(position: number): RepoPath {
    const names = this.names(position);
    const split = names.indexOf('\0');
    return pathFromLatin1(split < 0 ? names : names.slice(0, split));
  }

  entry(position: number): DirstateEntry {
    const { view } = this;
    const at = this.offset(position);
    const [state, size] = [view.getUint8(at), view.getInt32(at + SIZE_AT)];
    const entry =
      state === NORMAL && size !== FROM_SECOND_PARENT
        ? normalEntry({ mode: view.getInt32(at + MODE_AT), size, mtime: view.getInt32(at + MTIME_AT) })
        : unstampedEntry(decodeTracking(state, size));
    const names = this.names(position);
    const split = names.indexOf('\0');
    return split < 0 ? entry : { ...entry, copySource: pathFromLatin1(names.slice(split + 1)) };
  }

  find(path: RepoPath): number | undefined {
    if (path === ROOT_PATH || this.count === 0) return undefined;
    const hash = hashName(viewOf(pathToBytes(path)), 0, path.length);
    const isWanted = (position: number) => this.path(position) === path;
    if (++this.searches > SEARCHES_BEFORE_TABLE) {
      this.table ??= new HashTable(this.hashes);
      return this.table.find(hash, isWanted);
    }
    for (let at = this.hashes.indexOf(hash); at >= 0; at = this.hashes.indexOf(hash, at + 1))
      if (isWanted(at)) return at;
    return undefined;
  }

  /** The paths that start with `prefix`. */
  *startingWith(prefix: string): Generator<RepoPath> {
    for (let position = this.next(prefix, 0); position < this.count; position = this.next(prefix, position + 1)) {
      const path = this.path(position);
      if (path.startsWith(prefix)) yield path;
    }
  }

  /** The bytes of all records but those at `positions`. */
  without(positions: readonly number[]): Buffer[] {
    let from = 0;
    return [...positions.toSorted((a, b) => a - b), this.count].map((position) => {
      const piece = this.bytes.subarray(this.offset(from), this.offset(position));
      from = position + 1;
      return piece;
    });
  }

  /** Every path whose record differs in `later`. The quick case is that both have the same order. */
  changedIn(later: DirstateRecords): RepoPath[] {
    const changed: RepoPath[] = [];
    const isPaired = new Uint8Array(later.count);
    for (let [here, there] = [0, 0]; here < this.count; here++) {
      if (there < later.count && this.record(here) === later.record(there)) {
        isPaired[there++] = 1;
        continue;
      }
      const found = later.find(this.path(here));
      if (found === undefined || this.record(here) !== later.record(found)) changed.push(this.path(here));
      if (found === undefined) continue;
      isPaired[found] = 1;
      there = found + 1;
    }
    for (let at = isPaired.indexOf(0); at >= 0; at = isPaired.indexOf(0, at + 1)) changed.push(later.path(at));
    return changed;
  }

  /**
   * The position of the first record from `position` on whose names start with `prefix`, or `count` if there is none.
   */
  private next(prefix: string, position: number): number {
    let low = position;
    while (low < this.count) {
      const hit = this.bytes.indexOf(prefix, this.offset(low) + RECORD_HEADER_SIZE, 'latin1');
      if (hit < 0) return this.count;
      for (let high = this.count; low < high; ) {
        const middle = (low + high) >>> 1;
        if (this.offset(middle) + RECORD_HEADER_SIZE < hit) low = middle + 1;
        else high = middle;
      }
      if (this.offset(low) + RECORD_HEADER_SIZE === hit) break;
    }
    return low;
  }

  private record(position: number): string {
    return this.decode(this.offset(position), this.offset(position + 1));
  }

  private names(position: number): string {
    return this.decode(this.offset(position) + RECORD_HEADER_SIZE, this.offset(position + 1));
  }

  private decode(start: number, end: number): string {
    if (++this.decoded <= NAMES_BEFORE_TEXT) return this.bytes.toString('latin1', start, end);
    this.text ??= this.bytes.toString('latin1');
    return this.text.slice(start, end);
  }

  private offset(position: number): number {
    return this.offsets[position] ?? this.bytes.length;
  }
}

/**
 * A file written in or after the second `now` could change again and keep its mtime, so that mtime is stored as
 * unknown.
 */
export function encodeRecords(entries: readonly (readonly [RepoPath, DirstateEntry])[], now: number): Buffer {
  const namesOf = (path: RepoPath, { copySource }: DirstateEntry) => (copySource ? `${path}\0${copySource}` : path);
  let size = 0;
  for (const [path, entry] of entries) size += RECORD_HEADER_SIZE + namesOf(path, entry).length;
  const bytes = Buffer.allocUnsafe(size);
  let at = 0;
  for (const [path, entry] of entries) {
    const names = namesOf(path, entry);
    at = writeRecordHeader(bytes, at, entry, names.length, now);
    at += bytes.write(names, at, 'latin1');
  }
  return bytes;
}

/** Returns the offset at which the record's names go. */
export function writeRecordHeader(
  bytes: Buffer,
  at: number,
  entry: DirstateEntry,
  length: number,
  now: number,
): number {
  const [state, { mode, size, mtime }] = encodeTracking(entry);
  bytes.writeUInt8(state, at);
  bytes.writeInt32BE(mode, at + MODE_AT);
  bytes.writeInt32BE(size, at + SIZE_AT);
  bytes.writeInt32BE(mtime >= now ? UNKNOWN : mtime, at + MTIME_AT);
  return bytes.writeInt32BE(length, at + LENGTH_AT);
}

function decodeTracking(state: number, size: number): Tracking {
  const isMerged = state === MERGED || (state === REMOVED && size === UNKNOWN);
  return {
    tracked: state !== REMOVED,
    inFirstParent: isMerged || (state !== ADDED && size !== FROM_SECOND_PARENT),
    fromMerge: isMerged || (state !== ADDED && size === FROM_SECOND_PARENT),
  };
}

function encodeTracking(entry: DirstateEntry): [state: number, stamp: FileStamp] {
  const { tracked, inFirstParent, fromMerge } = entry;
  if (isNormal(entry)) return [NORMAL, entry];
  if (!tracked)
    return [REMOVED, { mode: 0, size: fromMerge ? (inFirstParent ? UNKNOWN : FROM_SECOND_PARENT) : 0, mtime: 0 }];
  if (!fromMerge) return [ADDED, { mode: 0, size: UNKNOWN, mtime: UNKNOWN }];
  return [inFirstParent ? MERGED : NORMAL, { mode: 0, size: FROM_SECOND_PARENT, mtime: UNKNOWN }];
}
