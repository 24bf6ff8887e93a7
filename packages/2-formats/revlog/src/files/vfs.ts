import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  explainSystemError,
  ifExists,
  pathFromLatin1,
  pathToText,
  readAt,
  readIfExists,
  ShoalError,
  syncPath,
  syncPaths,
  uniqueSuffix,
  writeAtomically,
} from '@shoal/core';
import { LRUCache } from 'lru-cache';

interface OpenFile {
  readonly fd: number;
  readonly writable: boolean;
}

const MAX_OPEN_FILES = 16;
const FILE_MODE_BITS = 0o666;
const FOLDER_MODE_BITS = 0o7777;
const UNSAFE_NAME = /(?:^|\/)\.{0,2}(?:\/|$)|[\0\n\r]/;

/**
 * The files below one folder, by name, like hg's vfs. New files and folders take the folder's mode, so a store that a
 * group shares stays shared. A file with other hard links is copied before it changes, because a local `hg clone`
 * hard-links its revlogs.
 */
export class Vfs {
  private readonly open = new LRUCache<string, OpenFile>({
    max: MAX_OPEN_FILES,
    dispose: ({ fd }) => fs.closeSync(fd),
  });
  private readonly unsynced = new Set<string>();

  constructor(
    readonly root: string,
    private readonly encode: (name: string) => string = (name) => name,
  ) {}

  path(name: string): string {
    if (UNSAFE_NAME.test(name)) {
      throw new ShoalError('unsafe', `${JSON.stringify(pathToText(pathFromLatin1(name)))} cannot name a stored file`);
    }
    return join(this.root, this.encode(name));
  }

  list(): string[] {
    return fs.readdirSync(this.root);
  }

  /** `undefined` if there is no such file. */
  size(name: string): number | undefined {
    const open = this.open.get(name);
    return (open ? fs.fstatSync(open.fd) : fs.statSync(this.path(name), { throwIfNoEntry: false }))?.size;
  }

  read(name: string): Buffer | undefined {
    return readIfExists(this.path(name));
  }

  readAt(name: string, offset: number, length: number, label: string): Buffer {
    let file = this.open.get(name);
    if (!file) {
      const fd = ifExists(() => fs.openSync(this.path(name), 'r'));
      if (fd === undefined) throw new ShoalError('corrupt', `${label}: file is missing`);
      file = { fd, writable: false };
      this.open.set(name, file);
    }
    return readAt(file.fd, offset, length, label);
  }

  writeAt(name: string, offset: number, bytes: Buffer): void {
    this.change(name, (fd) => {
      for (let done = 0; done < bytes.length; ) done += fs.writeSync(fd, bytes, done, undefined, offset + done);
    });
  }

  truncate(name: string, size: number): void {
    this.change(name, (fd) => fs.ftruncateSync(fd, size));
  }

  /**
   * Replaces a file atomically: readers see the old contents or the new. With `durable`, that also holds after a power
   * cut.
   */
  replace(name: string, bytes: Buffer, { durable = false } = {}): void {
    const path = this.path(name);
    this.open.delete(name);
    this.makeFolder(dirname(path));
    const isNew = !fs.existsSync(path);
    writeAtomically(path, bytes, { durable });
    if (isNew) fs.chmodSync(path, this.mode() & FILE_MODE_BITS);
    this.unsynced.add(path).add(dirname(path));
  }

  /** Gives a file a second name. */
  link(name: string, other: string): void {
    fs.linkSync(this.path(name), this.path(other));
  }

  remove(name: string): void {
    const path = this.path(name);
    this.open.delete(name);
    this.unsynced.delete(path);
    ifExists(() => {
      fs.unlinkSync(path);
      this.unsynced.add(dirname(path));
    });
  }

  /** Makes every change so far survive a power cut. */
  sync(): void {
    syncPaths([...this.unsynced]);
    this.unsynced.clear();
    // A file is added to `unsynced` only when it is opened for writing, so later writes must open it again.
    this.close();
  }

  /** Makes one top-level file, and its name, survive a power cut. */
  syncFile(name: string): void {
    syncPath(this.path(name));
    syncPath(this.root);
  }

  /** Closes the open files. They open again on demand. */
  close(): void {
    this.open.clear();
  }

  private change(name: string, action: (fd: number) => void): void {
    try {
      let file = this.open.get(name);
      if (!file?.writable) {
        file = { fd: this.openToWrite(this.path(name)), writable: true };
        this.open.set(name, file);
      }
      action(file.fd);
    } catch (error) {
      throw explainSystemError(error, this.path(name));
    }
  }

  private openToWrite(path: string): number {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    if (!stats) {
      this.makeFolder(dirname(path));
      fs.writeFileSync(path, '');
      fs.chmodSync(path, this.mode() & FILE_MODE_BITS);
    } else if (stats.nlink > 1) {
      replaceWithCopy(path);
    }
    if (stats?.nlink !== 1) this.unsynced.add(dirname(path));
    this.unsynced.add(path);
    return fs.openSync(path, 'r+');
  }

  private makeFolder(path: string): void {
    if (fs.existsSync(path)) return;
    this.makeFolder(dirname(path));
    const mode = this.mode();
    fs.mkdirSync(path);
    fs.chmodSync(path, mode & FOLDER_MODE_BITS);
    this.unsynced.add(dirname(path));
  }

  private mode(): number {
    return fs.statSync(this.root).mode;
  }
}

function replaceWithCopy(path: string): void {
  const copy = join(dirname(path), `.copy-${uniqueSuffix()}~`);
  try {
    fs.copyFileSync(path, copy, fs.constants.COPYFILE_FICLONE);
    syncPath(copy);
    fs.renameSync(copy, path);
  } finally {
    fs.rmSync(copy, { force: true });
  }
}
