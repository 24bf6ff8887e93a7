import fs from 'node:fs';
import { Cursor, readAt, ShoalError } from '@shoal/core';

/** The first byte of every pack and index. */
export const PACK_VERSION = 2;

/** A small read costs about as much as copying this many bytes. */
const READ_COST = 4096;
/** A file this small is read whole at once, and holds no descriptor. */
const SMALL_FILE = 32 << 10;
const LARGEST_LOADED = 64 << 20;
/** One search mostly stays within this many bytes. */
const SMALLEST_WINDOW = 512;
const LARGEST_WINDOW = 128 << 10;
const NO_BYTES = Buffer.alloc(0);

/** Called whenever a file opens a descriptor or loads its bytes, so that its owner can `release` other files. */
export type OnAcquire = (file: PackFile, bytes: number) => void;

/**
 * One immutable file, read by offset. An index that is searched often is loaded whole, once its single reads have cost
 * as much as loading would. So both one look-up and a million look-ups are cheap in a huge index.
 */
export class PackFile implements Disposable {
  readonly size: number;
  private fd: number | undefined;
  /** The bytes that were last read, which may be all of them, and where they start. */
  private window: Buffer = NO_BYTES;
  private start = 0;
  private reads = 0;

  constructor(
    readonly path: string,
    private readonly access: 'searched' | 'streamed',
    private readonly onAcquire?: OnAcquire,
  ) {
    this.size = fs.statSync(path).size;
  }

  read(offset: number, length: number): Buffer {
    if (length > LARGEST_WINDOW && this.window.length < this.size) {
      this.requireBytes(offset, length);
      return readAt(this.open(), offset, length, this.path);
    }
    const at = this.moveWindowTo(offset, length);
    return this.window.subarray(at, at + length);
  }

  cursor(offset: number, length: number): Cursor {
    return new Cursor(this.read(offset, length), this.path, offset);
  }

  u32(offset: number): number {
    const at = this.moveWindowTo(offset, Uint32Array.BYTES_PER_ELEMENT);
    return this.window.readUInt32BE(at);
  }

  checkVersion(): void {
    const version = this.read(0, 1).readUInt8(0);
    if (version !== PACK_VERSION) throw this.corrupt(`pack version ${version} is not supported`);
  }

  corrupt(problem: string): ShoalError {
    return new ShoalError('corrupt', `${this.path}: ${problem}`);
  }

  /** Closes the descriptor and drops the loaded bytes. The next read opens the file again. */
  release(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
    [this.window, this.start, this.reads] = [NO_BYTES, 0, 0];
  }

  [Symbol.dispose](): void {
    this.release();
  }

  /** Moves the window so that it covers these bytes, and returns their offset in it. */
  private moveWindowTo(offset: number, length: number): number {
    const { start, window } = this;
    if (offset >= start && offset + length <= start + window.length) return offset - start;
    this.requireBytes(offset, length);
    if (this.isWorthLoading()) {
      this.load();
      return offset;
    }
    // Entries are mostly read in the order in which they were packed, so read-ahead doubles while reads stay
    // sequential.
    const isSequential = offset >= start && offset <= start + window.length + SMALLEST_WINDOW;
    const wanted = Math.max(length, SMALLEST_WINDOW, isSequential ? Math.min(2 * window.length, LARGEST_WINDOW) : 0);
    this.window = readAt(this.open(), offset, Math.min(wanted, this.size - offset), this.path);
    this.start = offset;
    return 0;
  }

  private requireBytes(offset: number, length: number): void {
    if (offset + length > this.size)
      throw this.corrupt(`expected ${length} bytes at offset ${offset}, found ${Math.max(this.size - offset, 0)}`);
  }

  private isWorthLoading(): boolean {
    if (this.size <= SMALL_FILE) return true;
    return this.access === 'searched' && this.size <= LARGEST_LOADED && ++this.reads * READ_COST > this.size;
  }

  private load(): void {
    const bytes = readAt(this.open(), 0, this.size, this.path);
    this.release();
    this.onAcquire?.(this, this.size);
    this.window = bytes;
  }

  private open(): number {
    if (this.fd === undefined) {
      this.onAcquire?.(this, 0);
      this.fd = fs.openSync(this.path, 'r');
    }
    return this.fd;
  }
}
