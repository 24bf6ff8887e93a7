import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { explainSystemError, isShoalError, isSystemError, ShoalError } from './error.ts';
import { syncPath, syncPaths } from './sync.ts';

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

/** As `readAt`, for a file that is not open. `label` names it in errors. */
export function readFileAt(file: string, offset: number, length: number, label = file): Buffer {
  const fd = fs.openSync(file, 'r');
  try {
    return readAt(fd, offset, length, label);
  } finally {
    fs.closeSync(fd);
  }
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

/** A name beside `file` for its next contents. */
function temporaryFor(file: string): string {
  return join(dirname(file), `.${basename(file)}-${uniqueSuffix()}~`);
}

type Contents = Uint8Array | Iterable<Uint8Array>;

function writeTemporary(temporary: string, file: string, bytes: Contents, durable: boolean): void {
  const fd = fs.openSync(temporary, 'wx');
  try {
    const old = fs.statSync(file, { throwIfNoEntry: false });
    if (old) fs.fchmodSync(fd, old.mode);
    for (const piece of bytes instanceof Uint8Array ? [bytes] : bytes) writeAll(fd, piece, file);
    if (durable) fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

export interface AtomicWriteOptions {
  /** Whether the new contents must survive a power cut. The default is true. */
  readonly durable?: boolean;
}

/** Replaces `file` so that a reader sees the old contents or the new, never a mix. The file keeps its mode. */
export function writeAtomically(file: string, bytes: Contents, { durable = true }: AtomicWriteOptions = {}): void {
  const temporary = temporaryFor(file);
  try {
    writeTemporary(temporary, file, bytes, durable);
    fs.renameSync(temporary, file);
  } catch (error) {
    ifExists(() => fs.unlinkSync(temporary));
    throw explainSystemError(error, file);
  }
  if (durable) syncPath(dirname(file));
}

/**
 * As `writeAtomically` for each of `files`, which are on one file system, but they wait for the disk together. Folders
 * that are missing are made.
 */
export function writeAllAtomically(files: Iterable<readonly [file: string, bytes: Contents]>): void {
  const temporaries = new Map<string, string>();
  const folders = new Set<string>();
  try {
    for (const [file, bytes] of files) {
      const temporary = temporaryFor(file);
      temporaries.set(temporary, file);
      const top = dirname(fs.mkdirSync(dirname(file), { recursive: true }) ?? file);
      for (let folder = file; folder.length > top.length; folders.add(folder)) folder = dirname(folder);
      writeTemporary(temporary, file, bytes, false);
    }
    // Otherwise a power cut could leave an empty file under the real name.
    syncPaths([...temporaries.keys()]);
    for (const [temporary, file] of temporaries) {
      fs.renameSync(temporary, file);
      temporaries.delete(temporary);
    }
  } finally {
    for (const temporary of temporaries.keys()) ifExists(() => fs.unlinkSync(temporary));
  }
  syncPaths([...folders]);
}

/** Removes a file, if it is there, so that no power cut brings it back. */
export function removeDurably(file: string): void {
  ifExists(() => {
    fs.unlinkSync(file);
    syncPath(dirname(file));
  });
}
