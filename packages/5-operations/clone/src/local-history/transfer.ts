import { createHash, type Hash } from 'node:crypto';
import fs from 'node:fs';
import { ignoringIoErrors, ShoalError, writeAll } from '@shoal/core';
import type { RevlogPrefixes } from '@shoal/revlog';
import type { OpenFile } from './source.ts';

const CHUNK_SIZE = 1 << 20;

/** Lets signals and other work in, and is told how many bytes have passed since. */
export type Pause = (bytes: number) => Promise<void> | undefined;

/** The digest of the first `count` revisions of a revlog. Give it the start of the `.d` file too, if there is one. */
export function startDigest(index: RevlogPrefixes, count: number): Hash {
  return index.hashInput(count).reduce((digest, bytes) => digest.update(bytes), createHash('sha1'));
}

export interface Transfer {
  /** How many bytes to copy. */
  readonly size: number;
  readonly digest: Hash;
  /** How many bytes to hash, which may be more or fewer. */
  readonly hashed: number;
  readonly pause: Pause;
}

/**
 * Appends the start of `from` to the file `to`, which exists. What is hashed is what `to` gets, even if `from` changes
 * meanwhile. Where the file system allows, an empty `to` shares the blocks of `from`. Without `to`, it only hashes.
 */
export async function transfer(from: OpenFile, to: string | undefined, request: Transfer): Promise<void> {
  if (to === undefined) return readChunks(from, request, () => {});
  const { size } = request;
  const { mode, size: sizeBefore } = fs.statSync(to);
  const isLinked = from.offset === 0 && sizeBefore === 0 && size >= CHUNK_SIZE && reflink(from.path, to, mode);
  // A reflink that fails removes its target.
  const fd = fs.openSync(to, 'a+', mode);
  try {
    if (sizeBefore === 0) fs.fchmodSync(fd, mode);
    if (isLinked) {
      await readChunks({ ...from, fd }, { ...request, size: 0 }, () => {});
      fs.ftruncateSync(fd, size);
    } else await readChunks(from, request, (piece) => writeAll(fd, piece, to));
  } finally {
    fs.closeSync(fd);
  }
}

async function readChunks(
  { fd, offset, path }: OpenFile,
  { size, digest, hashed, pause }: Transfer,
  write: (piece: Buffer) => void,
): Promise<void> {
  const end = Math.max(size, hashed);
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, end));
  for (let at = 0; at < end; ) {
    const piece = buffer.subarray(0, fs.readSync(fd, buffer, 0, Math.min(buffer.length, end - at), offset + at));
    if (piece.length === 0) throw new ShoalError('corrupt', `${path} is cut short`);
    if (at < hashed) digest.update(piece.subarray(0, hashed - at));
    if (at < size) write(piece.subarray(0, size - at));
    at += piece.length;
    await pause(piece.length);
  }
}

function reflink(from: string, to: string, mode: number): boolean {
  const link = () => {
    fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE_FORCE);
    fs.chmodSync(to, mode);
    return true;
  };
  return ignoringIoErrors(link) ?? false;
}
