import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { explainSystemError, isShoalError, isSystemError, ShoalError } from './error.ts';

/** Runs a file system call, and gives `undefined` where its file or folder is not there. */
export function ifExists<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (isSystemError(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

/**
 * Runs `call`, and returns `undefined` on any system or `io` error. This is for optional work, which must not fail a
 * command in a read-only clone or on a full disk.
 */
export function ignoringIoErrors<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (isSystemError(error) || isShoalError(error, 'io')) return undefined;
    throw error;
  }
}

export function readIfExists(file: string | Buffer): Buffer | undefined {
  return ifExists(() => fs.readFileSync(file));
}

/** Reads exactly `length` bytes. A short read is an error that names the file and the offset. */
export function readAt(fd: number, offset: number, length: number, file: string): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  for (let filled = 0; filled < length; ) {
    const count = fs.readSync(fd, bytes, filled, length - filled, offset + filled);
    if (count === 0) {
      throw new ShoalError('corrupt', `${file}: expected ${length} bytes at offset ${offset}, found ${filled}`);
    }
    filled += count;
  }
  return bytes;
}

/** Writes all of `bytes` at the descriptor's position. `file` names it in errors. */
export function writeAll(fd: number, bytes: Uint8Array, file: string): void {
  try {
    for (let written = 0; written < bytes.length; ) written += fs.writeSync(fd, bytes, written);
  } catch (error) {
    throw explainSystemError(error, file);
  }
}

/** A piece of a file name that no other process or thread picks. */
export function uniqueSuffix(): string {
  return `${process.pid}-${Math.random().toString(36).slice(2, 10)}`;
}

export interface AtomicWriteOptions {
  /** Whether the new contents must survive a power cut. The default is true. */
  readonly durable?: boolean;
}

/** Replaces `file` so that a reader sees the old contents or the new, never a mix. The file keeps its mode. */
export function writeAtomically(
  file: string,
  bytes: Uint8Array | readonly Uint8Array[],
  { durable = true }: AtomicWriteOptions = {},
): void {
  const temporary = join(dirname(file), `.${basename(file)}-${uniqueSuffix()}~`);
  try {
    const fd = fs.openSync(temporary, 'wx');
    try {
      const old = fs.statSync(file, { throwIfNoEntry: false });
      if (old) fs.fchmodSync(fd, old.mode);
      for (const piece of [bytes].flat()) writeAll(fd, piece, file);
      if (durable) fs.fsyncSync(fd);
    } finally {
      fs.closeSync(fd);
    }
    fs.renameSync(temporary, file);
  } catch (error) {
    ifExists(() => fs.unlinkSync(temporary));
    throw explainSystemError(error, file);
  }
  if (durable) syncPath(dirname(file));
}

/** Removes a file, if it is there, so that no power cut brings it back. */
export function removeDurably(file: string): void {
  ifExists(() => {
    fs.unlinkSync(file);
    syncPath(dirname(file));
  });
}

/** Flushes a file's contents, or a folder's names, to the disk. */
export function syncPath(path: string | Buffer): void {
  const fd = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(fd);
  } catch (error) {
    // Some network file systems cannot sync a folder.
    if (!isSystemError(error, 'EINVAL', 'ENOTSUP')) throw explainSystemError(error, path.toString());
  } finally {
    fs.closeSync(fd);
  }
}
