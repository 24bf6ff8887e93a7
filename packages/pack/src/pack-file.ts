import fs from 'node:fs';
import { Cursor, readAt, ShoalError } from '@shoal/core';

/** The first byte of every pack and index. */
export const PACK_VERSION = 2;

/** A small read costs about as much as copying this many bytes. */
const READ_COST = 4096;
/** A file this small is read whole at once, and holds no descriptor. */
const SMALL_FILE = 32 << 10;
const LARGEST_LOADED = 64 << 20;
const LARGEST_READ_AHEAD = 256 << 10;

/** Told whenever a file takes a descriptor or memory, so that its owner can `release` others. */
export type OnHold = (file: PackFile, bytes: number) => void;

/**
 * One immutable file, read by offset. An index that is searched often is loaded whole, once single reads have cost as
 * much as that would. So one look-up stays cheap in a huge index, and so do a million.
 */
export class PackFile implements Disposable {
  readonly size: number;
  private fd: number | undefined;
  private loaded: Buffer | undefined;
  private reads = 0;
  /** Where the reads that followed one another began and ended, and what was read beyond them. */
  private run: { start: number; end: number; ahead: Buffer | undefined } | undefined;

  constructor(
    readonly path: string,
    private readonly access: 'searched' | 'streamed',
    private readonly onHold?: OnHold,
  ) {
    this.size = fs.statSync(path).size;
  }

  read(offset: number, length: number): Buffer {
    if (offset + length > this.size) {
      throw this.corrupt(`expected ${length} bytes at offset ${offset}, found ${Math.max(this.size - offset, 0)}`);
    }
    if (!this.loaded && this.isWorthLoading()) this.load();
    return this.loaded?.subarray(offset, offset + length) ?? this.readInRun(offset, length);
  }

  cursor(offset: number, length: number): Cursor {
    return new Cursor(this.read(offset, length), this.path, offset);
  }

  u32(offset: number): number {
    const { loaded } = this;
    return loaded && offset + 4 <= loaded.length ? loaded.readUInt32BE(offset) : this.read(offset, 4).readUInt32BE(0);
  }

  checkVersion(): void {
    const version = this.read(0, 1).readUInt8(0);
    if (version !== PACK_VERSION) throw this.corrupt(`pack version ${version} is not supported`);
  }

  corrupt(problem: string): ShoalError {
    return new ShoalError('corrupt', `${this.path}: ${problem}`);
  }

  /** Gives up the descriptor and the memory. The next read takes them again. */
  release(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
    this.loaded = undefined;
    this.reads = 0;
    this.run = undefined;
  }

  [Symbol.dispose](): void {
    this.release();
  }

  /** Files are mostly wanted in the order in which they were packed, so the longer a run, the further it reads ahead. */
  private readInRun(offset: number, length: number): Buffer {
    const { start = offset, ahead = undefined } = this.run?.end === offset ? this.run : {};
    const wanted = Math.min(Math.max(length, Math.min(offset - start, LARGEST_READ_AHEAD)), this.size - offset);
    const bytes = ahead && ahead.length >= length ? ahead : readAt(this.open(), offset, wanted, this.path);
    // Even an empty view would keep a huge entry in memory.
    this.run = { start, end: offset + length, ahead: bytes.length > length ? bytes.subarray(length) : undefined };
    return bytes.subarray(0, length);
  }

  private isWorthLoading(): boolean {
    if (this.size <= SMALL_FILE) return true;
    return this.access === 'searched' && this.size <= LARGEST_LOADED && ++this.reads * READ_COST > this.size;
  }

  private load(): void {
    const bytes = readAt(this.open(), 0, this.size, this.path);
    this.release();
    this.onHold?.(this, this.size);
    this.loaded = bytes;
  }

  private open(): number {
    if (this.fd === undefined) {
      this.onHold?.(this, 0);
      this.fd = fs.openSync(this.path, 'r');
    }
    return this.fd;
  }
}
