import fs from 'node:fs';
import { Cursor, readAt, ShoalError } from '@shoal/core';

/** The first byte of every pack and index. */
export const PACK_VERSION = 2;

/** A small read costs about as much as copying this many bytes. */
const READ_COST = 4096;
/** A file this small is read whole at once, and holds no descriptor. */
const SMALL_FILE = 32 << 10;
const LARGEST_LOADED = 64 << 20;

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
    return this.loaded?.subarray(offset, offset + length) ?? readAt(this.open(), offset, length, this.path);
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
  }

  [Symbol.dispose](): void {
    this.release();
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
