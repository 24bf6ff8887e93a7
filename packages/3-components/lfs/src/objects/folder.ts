/** Objects lie in a folder as `<first two digits of the oid>/<the other 62>`. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ifExists, ignoringIoErrors, isSystemError, syncPath, uniqueSuffix, writeAll } from '@shoal/core';
import { type LfsObject, LfsObjectHasher } from './object.ts';

const FANOUT_DIGITS = 2;
const OID = /^[0-9a-f]{64}$/;
const UNFINISHED = '.unfinished-';
/** A temporary file that has not changed for this long is no longer being written. */
const ABANDONED_AFTER_MS = 3600_000;

/** A file under a temporary name. Disposal deletes it, unless it was renamed first. */
class TemporaryFile implements Disposable {
  readonly file: string;
  private fd: number | undefined;

  constructor(folder: string, mode?: number) {
    fs.mkdirSync(folder, { recursive: true });
    this.file = join(folder, UNFINISHED + uniqueSuffix());
    this.fd = fs.openSync(this.file, 'wx', mode);
  }

  write(piece: Buffer): void {
    if (this.fd !== undefined) writeAll(this.fd, piece, this.file);
  }

  close(durable: boolean): void {
    const { fd } = this;
    if (fd === undefined) return;
    if (durable) fs.fsyncSync(fd);
    this.fd = undefined;
    fs.closeSync(fd);
  }

  [Symbol.dispose](): void {
    this.close(false);
    fs.rmSync(this.file, { force: true });
  }
}

export interface AddObjectOptions {
  /** Whether the object must survive a power cut. */
  readonly durable: boolean;
  /** Throws if the object is not the expected one, which then is not kept. */
  readonly check?: (object: LfsObject) => void;
}

export class ObjectFolder {
  constructor(readonly root: string) {}

  fileOf(oid: string): string {
    return join(this.root, oid.slice(0, FANOUT_DIGITS), oid.slice(FANOUT_DIGITS));
  }

  /** A file of the wrong size was cut short, and does not count. */
  has({ oid, size }: Pick<LfsObject, 'oid' | 'size'>): boolean {
    return ifExists(() => fs.statSync(this.fileOf(oid), { throwIfNoEntry: false }))?.size === size;
  }

  isWritable(): boolean {
    const check = () => {
      fs.mkdirSync(this.root, { recursive: true });
      fs.accessSync(this.root, fs.constants.W_OK);
      return true;
    };
    return ignoringIoErrors(check) ?? false;
  }

  async add(pieces: AsyncIterable<Buffer>, options: AddObjectOptions): Promise<LfsObject> {
    using temporary = this.createTemporary();
    const hasher = new LfsObjectHasher();
    for await (const piece of pieces) {
      temporary.write(piece);
      hasher.add(piece);
    }
    return this.finish(temporary, hasher, options);
  }

  addContents(contents: Buffer, options: AddObjectOptions): LfsObject {
    using temporary = this.createTemporary();
    temporary.write(contents);
    return this.finish(temporary, new LfsObjectHasher().add(contents), options);
  }

  /** Hard-links `file`, which holds `object`, into this folder. Across devices it copies the file. */
  adopt(object: LfsObject, file: string): void {
    if (this.has(object)) return;
    const target = this.fileOf(object.oid);
    fs.mkdirSync(dirname(target), { recursive: true });
    const unfinished = join(this.root, UNFINISHED + uniqueSuffix());
    try {
      linkOrCopy(file, unfinished);
      fs.renameSync(unfinished, target);
    } finally {
      fs.rmSync(unfinished, { force: true });
    }
  }

  /** Creates a temporary file with the given mode, on this folder's file system, for the caller to fill and rename. */
  createTemporary(mode?: number): TemporaryFile {
    return new TemporaryFile(this.root, mode);
  }

  oids(): string[] {
    return this.list('')
      .flatMap((top) => (top.length === FANOUT_DIGITS ? this.list(top).map((rest) => top + rest) : []))
      .filter((oid) => OID.test(oid));
  }

  /** The temporary files that killed commands left behind. */
  abandonedFiles(): string[] {
    const isOld = (file: string) =>
      Date.now() - (fs.statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) > ABANDONED_AFTER_MS;
    return this.list('')
      .flatMap((name) => (name.startsWith(UNFINISHED) ? join(this.root, name) : []))
      .filter(isOld);
  }

  private list(folder: string): string[] {
    return ifExists(() => fs.readdirSync(join(this.root, folder))) ?? [];
  }

  private finish(temporary: TemporaryFile, hasher: LfsObjectHasher, { durable, check }: AddObjectOptions): LfsObject {
    const object = hasher.finish();
    check?.(object);
    temporary.close(durable);
    const file = this.fileOf(object.oid);
    fs.mkdirSync(dirname(file), { recursive: true });
    fs.renameSync(temporary.file, file);
    // Any of the folders above the file may be new, so each is synced.
    if (durable) for (const up of ['..', '../..', '../../..', '../../../..']) syncPath(join(file, up));
    return object;
  }
}

function linkOrCopy(from: string, to: string): void {
  try {
    fs.linkSync(from, to);
  } catch (error) {
    if (!isSystemError(error, 'EXDEV', 'EPERM', 'EMLINK', 'ENOTSUP')) throw error;
    fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
  }
}
