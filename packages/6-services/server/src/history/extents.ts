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

let reused: Buffer | undefined;

/** For a reader that is done with each chunk before it takes the next, and so need not burden the garbage collector. */
export function reusedChunk(length: number): Buffer {
  reused ??= Buffer.allocUnsafe(CHUNK_SIZE);
  return reused.subarray(0, length);
}

/** The bytes of `extents`. They end early if a file has gone or become too short. */
export function* readExtents(
  files: StoreFiles,
  extents: readonly Extent[],
  allocate: (length: number) => Buffer = Buffer.allocUnsafe,
): Generator<Buffer> {
  for (const { name, offset, size } of extents) {
    const path = files.get(name)?.path;
    const fd = path === undefined ? undefined : ifExists(() => fs.openSync(path, 'r'));
    if (fd === undefined) return;
    try {
      for (let at = 0; at < size; at += CHUNK_SIZE) {
        const chunk = allocate(Math.min(size - at, CHUNK_SIZE));
        if (fs.readSync(fd, chunk, 0, chunk.length, offset + at) < chunk.length) return;
        yield chunk;
      }
    } finally {
      fs.closeSync(fd);
    }
  }
}

export function isUnchanged(file: StoreFile | undefined): boolean {
  return file !== undefined && statStoreFile(file.name, file.path).version === file.version;
}
