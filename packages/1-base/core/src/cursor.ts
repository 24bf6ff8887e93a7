import { ShoalError } from './error.ts';
import { NODE_SIZE, type Node, NULL_NODE, nodeAt } from './node.ts';
import { pathFromBytes, type RepoPath } from './path.ts';

/** Reads big-endian fields from untrusted bytes. Reading past the end is an error that names source and offset. */
export class Cursor {
  offset = 0;

  /** `origin` is where `data` starts in `source`, so that errors give true offsets. */
  constructor(
    private readonly data: Buffer,
    private readonly source: string,
    private readonly origin = 0,
  ) {}

  get remaining(): number {
    return this.data.length - this.offset;
  }

  u8(): number {
    return this.data.readUInt8(this.skip(1));
  }

  u16(): number {
    return this.data.readUInt16BE(this.skip(2));
  }

  u32(): number {
    return this.data.readUInt32BE(this.skip(4));
  }

  u64(): number {
    const value = this.u32() * 2 ** 32 + this.u32();
    if (!Number.isSafeInteger(value)) throw this.corrupt('impossibly large number');
    return value;
  }

  node(): Node {
    const { data } = this;
    const start = this.skip(NODE_SIZE);
    // Most parents and delta bases are null, and spelling a node out takes a call into Node and a new string.
    let end = start;
    while (end < this.offset && data[end] === 0) end++;
    return end === this.offset ? NULL_NODE : nodeAt(data, start);
  }

  /** A view, not a copy. */
  bytes(length: number): Buffer {
    return this.data.subarray(this.skip(length), this.offset);
  }

  path(length: number): RepoPath {
    return pathFromBytes(this.data, this.skip(length), this.offset);
  }

  /** The bytes before the next `terminator`, which is consumed too. */
  until(terminator: number): Buffer {
    const end = this.data.indexOf(terminator, this.offset);
    if (end < 0) throw this.corrupt('unterminated field');
    const field = this.bytes(end - this.offset);
    this.offset++;
    return field;
  }

  /** Steps over `length` bytes and returns where they start. */
  skip(length: number): number {
    if (!(length >= 0 && length <= this.remaining)) {
      throw this.corrupt(`expected ${length} bytes, found ${this.remaining}`);
    }
    this.offset += length;
    return this.offset - length;
  }

  corrupt(problem: string): ShoalError {
    return new ShoalError('corrupt', `${this.source}: ${problem} at offset ${this.origin + this.offset}`);
  }
}

/** The counterpart of `Cursor.u64`. Returns the offset after the number. */
export function writeU64(bytes: Buffer, offset: number, value: number): number {
  bytes.writeUInt32BE(Math.floor(value / 2 ** 32), offset);
  return bytes.writeUInt32BE(value >>> 0, offset + 4);
}

/** Copies a few bytes, for which `Buffer.copy` takes several times as long. Returns the offset after them in `to`. */
export function copyShort(from: Uint8Array, start: number, length: number, to: Uint8Array, offset: number): number {
  for (let at = 0; at < length; at++) to[offset + at] = from[start + at] ?? 0;
  return offset + length;
}

/** A `Buffer` over the same memory. Buffers arrive from another thread as plain `Uint8Array`s. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
