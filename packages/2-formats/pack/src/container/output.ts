import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { explainSystemError, ifExists, ignoringIoErrors, syncPath, writeAll } from '@shoal/core';
import type { PackKind } from './kind.ts';
import { PACK_VERSION } from './pack-file.ts';
import { TEMPORARY_SUFFIX, temporaryStem } from './temporary.ts';

const READ_ONLY = 0o444;
const BUFFER_SIZE = 256 << 10;
const BYTES_BETWEEN_SYNCS = 16 << 20;

/**
 * The two files of a new pack. They have temporary names until `finish`, and disposal removes them if it was not
 * called.
 */
export class PackOutput implements Disposable {
  size = 0;
  private readonly stem: string;
  private readonly hash = createHash('sha1');
  private readonly buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  private buffered = 0;
  private unsynced = 0;
  private isSyncing = false;
  private fd: number | undefined;

  constructor(
    private readonly folder: string,
    private readonly kind: PackKind,
  ) {
    this.stem = join(folder, temporaryStem());
    this.append(Buffer.of(PACK_VERSION));
  }

  append(bytes: Uint8Array): void {
    this.size += bytes.length;
    if (this.buffered + bytes.length > BUFFER_SIZE) this.flush();
    if (bytes.length > BUFFER_SIZE) {
      this.write(bytes);
    } else {
      this.buffer.set(bytes, this.buffered);
      this.buffered += bytes.length;
    }
  }

  /** Waits, without blocking, until the disk has what was written. */
  async sync(): Promise<void> {
    const fd = this.open(this.kind.packSuffix);
    await new Promise<void>((resolve, reject) => fs.fsync(fd, (error) => (error ? reject(error) : resolve())));
  }

  /** Makes both files durable under their final names, and returns their path without a suffix. */
  finish(index: readonly Uint8Array[]): string {
    const { packSuffix, indexSuffix } = this.kind;
    this.flush();
    this.syncAndClose(packSuffix);
    for (const piece of index) writeAll(this.open(indexSuffix), piece, this.temporary(indexSuffix));
    this.syncAndClose(indexSuffix);
    const stem = join(this.folder, this.hash.digest('hex'));
    // Readers look for both files, so the pack appears with the second rename.
    for (const suffix of [packSuffix, indexSuffix]) fs.renameSync(this.temporary(suffix), stem + suffix);
    syncPath(this.folder);
    return stem;
  }

  [Symbol.dispose](): void {
    this.close();
    for (const suffix of [this.kind.packSuffix, this.kind.indexSuffix]) {
      ifExists(() => fs.unlinkSync(this.temporary(suffix)));
    }
  }

  private temporary(suffix: string): string {
    return this.stem + suffix + TEMPORARY_SUFFIX;
  }

  private open(suffix: string): number {
    if (this.fd === undefined) {
      this.fd = fs.openSync(this.temporary(suffix), 'wx', READ_ONLY);
      // Whatever the umask, other users of a shared cache must be able to read the file. The folder's mode controls
      // access.
      fs.fchmodSync(this.fd, READ_ONLY);
    }
    return this.fd;
  }

  private flush(): void {
    if (this.buffered === 0) return;
    this.write(this.buffer.subarray(0, this.buffered));
    this.buffered = 0;
  }

  private write(bytes: Uint8Array): void {
    this.hash.update(bytes);
    writeAll(this.open(this.kind.packSuffix), bytes, this.temporary(this.kind.packSuffix));
    this.unsynced += bytes.length;
    if (this.unsynced >= BYTES_BETWEEN_SYNCS && !this.isSyncing) this.syncInBackground();
  }

  /**
   * Leaves little for the sync in `finish`, which holds this thread up. An error is reported once to each descriptor, so
   * this uses another, and `finish` still learns of it.
   */
  private syncInBackground(): void {
    const fd = ignoringIoErrors(() => fs.openSync(this.temporary(this.kind.packSuffix), 'r'));
    if (fd === undefined) return;
    [this.unsynced, this.isSyncing] = [0, true];
    fs.fdatasync(fd, () => {
      this.isSyncing = false;
      fs.close(fd, () => {});
    });
  }

  private syncAndClose(suffix: string): void {
    try {
      fs.fsyncSync(this.open(suffix));
    } catch (error) {
      throw explainSystemError(error, this.temporary(suffix));
    }
    this.close();
  }

  private close(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
  }
}
