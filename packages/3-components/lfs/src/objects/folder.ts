/** Objects lie in a folder as `<first two digits of the oid>/<the other 62>`. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ifExists, isSystemError, syncPath, uniqueSuffix, writeAll } from '@shoal/core';
import { Description, type LfsObject } from './object.ts';

const FANOUT_DIGITS = 2;
const OID = /^[0-9a-f]{64}$/;
const UNFINISHED = '.unfinished-';
/** Nothing that is still being written has been untouched for so long. */
const ABANDONED_AFTER_MS = 3600_000;

/** A file that has no name of its own yet. Unless it gets one, it goes when this is disposed of. */
class Unfinished implements Disposable {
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

export interface AddOptions {
  /** Whether it must outlive a power cut. */
  readonly durable: boolean;
  /** Throws if the object is not the expected one, which then is not kept. */
  readonly check?: (object: LfsObject) => void;
}

export class ObjectFolder {
  constructor(readonly root: string) {}

  fileOf(oid: string): string {
    return join(this.root, oid.slice(0, FANOUT_DIGITS), oid.slice(FANOUT_DIGITS));
  }

  /** One of another size is torn, and does not count. */
  has({ oid, size }: Pick<LfsObject, 'oid' | 'size'>): boolean {
    return ifExists(() => fs.statSync(this.fileOf(oid), { throwIfNoEntry: false }))?.size === size;
  }

  async add(pieces: AsyncIterable<Buffer>, options: AddOptions): Promise<LfsObject> {
    using draft = this.start();
    const description = new Description();
    for await (const piece of pieces) {
      draft.write(piece);
      description.add(piece);
    }
    return this.finish(draft, description, options);
  }

  addContents(contents: Buffer, options: AddOptions): LfsObject {
    using draft = this.start();
    draft.write(contents);
    return this.finish(draft, new Description().add(contents), options);
  }

  /** Gives `file`, which holds `object`, a name here too. Across devices that takes a copy. */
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

  /** A file in this folder's file system, with the given mode, for the caller to fill and move away. */
  start(mode?: number): Unfinished {
    return new Unfinished(this.root, mode);
  }

  oids(): string[] {
    return this.list('')
      .flatMap((top) => (top.length === FANOUT_DIGITS ? this.list(top).map((rest) => top + rest) : []))
      .filter((oid) => OID.test(oid));
  }

  /** What killed commands left. */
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

  private finish(draft: Unfinished, description: Description, { durable, check }: AddOptions): LfsObject {
    const object = description.finish();
    check?.(object);
    draft.close(durable);
    const file = this.fileOf(object.oid);
    fs.mkdirSync(dirname(file), { recursive: true });
    fs.renameSync(draft.file, file);
    // The folders on the way may all be new.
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
