import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { checkpoint } from '@shoal/core';

/** Identifies a file's contents without holding them. */
export interface LfsObject {
  /** The SHA-256, in lower-case hex. */
  readonly oid: string;
  readonly size: number;
  /** Whether it has a NUL byte. */
  readonly isBinary: boolean;
}

const PIECE_SIZE = 1 << 20;

/** Computes an `LfsObject` from contents that arrive in chunks. */
export class LfsObjectHasher {
  size = 0;
  private isBinary = false;
  private readonly hash = createHash('sha256');

  add(piece: Buffer): this {
    this.hash.update(piece);
    this.size += piece.length;
    this.isBinary ||= piece.includes(0);
    return this;
  }

  finish(): LfsObject {
    return { oid: this.hash.digest('hex'), size: this.size, isBinary: this.isBinary };
  }
}

export function lfsObjectOfContents(contents: Buffer): LfsObject {
  return new LfsObjectHasher().add(contents).finish();
}

export async function lfsObjectOfFile(file: string | Buffer, signal: AbortSignal): Promise<LfsObject> {
  const hasher = new LfsObjectHasher();
  for await (const piece of readFileChunks(file, signal)) hasher.add(piece);
  return hasher.finish();
}

/** Reads a file of any size in little memory. Each chunk overwrites the one before. */
export async function* readFileChunks(file: string | Buffer, signal: AbortSignal): AsyncGenerator<Buffer, void> {
  const fd = fs.openSync(file, 'r');
  try {
    const memory = Buffer.allocUnsafe(Math.min(fs.fstatSync(fd).size + 1, PIECE_SIZE));
    for (let size = fs.readSync(fd, memory); size > 0; size = fs.readSync(fd, memory)) {
      yield memory.subarray(0, size);
      await checkpoint(signal);
    }
  } finally {
    fs.closeSync(fd);
  }
}
