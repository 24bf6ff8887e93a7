import fs from 'node:fs';
import { ifExists, versionOfStats } from '@shoal/core';
import type { Extent } from '@shoal/wire';
import type { SizedFile } from './cut.ts';

/** A file of the store as it was at one moment. */
export interface StoreFile extends SizedFile {
  readonly path: string;
  readonly version: string;
}

export type StoreFiles = ReadonlyMap<string, StoreFile>;

const CHUNK_SIZE = 512 << 10;

/** A file that does not exist has the size 0. */
export function statStoreFile(name: string, path: string): StoreFile {
  const stats = ifExists(() => fs.statSync(path, { throwIfNoEntry: false }));
  return { name, path, size: stats?.size ?? 0, version: versionOfStats(stats) };
}

/** New buffers for each piece would make the garbage collector cost as much as all the rest. */
const spareBuffers: Buffer[] = [];
const MAX_SPARE_BUFFERS = 16;

/**
 * The bytes of `extents`, in chunks that each overwrite the one before. They end early if a file has gone or become too
 * short.
 */
export function* readExtents(files: StoreFiles, extents: readonly Extent[]): Generator<Buffer> {
  const buffer = spareBuffers.pop() ?? Buffer.allocUnsafe(CHUNK_SIZE);
  let filled = 0;
  for (const { name, offset, size } of extents) {
    for (let at = 0; at < size; ) {
      const count = readInto(buffer.subarray(filled, filled + size - at), files.get(name), offset + at);
      if (count === 0) return;
      at += count;
      filled = (filled + count) % CHUNK_SIZE;
      if (filled === 0) yield buffer;
    }
  }
  if (filled > 0) yield buffer.subarray(0, filled);
  // A reader that stopped early may still be using the buffer, so only this way out gives it back.
  if (spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(buffer);
}

function readInto(buffer: Buffer, file: StoreFile | undefined, offset: number): number {
  const fd = file && ifExists(() => fs.openSync(file.path, 'r'));
  if (fd === undefined) return 0;
  try {
    return fs.readSync(fd, buffer, 0, buffer.length, offset);
  } finally {
    fs.closeSync(fd);
  }
}

export function isUnchanged(file: StoreFile | undefined): boolean {
  return file !== undefined && statStoreFile(file.name, file.path).version === file.version;
}
