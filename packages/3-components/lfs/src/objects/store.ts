/**
 * A clone's objects are in `.hg/store/lfs/objects`, with a hard link in the user's cache, as in hg. An empty file
 * `.hg/shoal/lfs-remote-1/<oid>` says that a server has the object too. Without that marker, the clone's may be the
 * only copy.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { ignoringIoErrors, type RepoLayout } from '@shoal/core';
import { ObjectFolder } from './folder.ts';
import type { LfsObject } from './object.ts';

export function ownObjectFolder(layout: RepoLayout): string {
  return join(layout.store, 'lfs', 'objects');
}

export class ObjectStore {
  readonly own: ObjectFolder;
  readonly shared: ObjectFolder | undefined;
  private readonly marks: string;

  constructor(layout: RepoLayout, userCache: string | undefined) {
    this.own = new ObjectFolder(ownObjectFolder(layout));
    this.shared = userCache === undefined ? undefined : new ObjectFolder(userCache);
    this.marks = join(layout.sharedShoal, 'lfs-remote-1');
  }

  /** Where the object is, if anywhere. Its contents are not checked. */
  find(object: LfsObject): string | undefined {
    if (this.own.has(object)) return this.own.fileOf(object.oid);
    return ignoringIoErrors(() => this.shared?.has(object)) ? this.shared?.fileOf(object.oid) : undefined;
  }

  /** As `find`, but also marks the object as just used, so that gc evicts it last. */
  findAndTouch(object: LfsObject): string | undefined {
    const file = this.find(object);
    if (file) ignoringIoErrors(() => fs.utimesSync(file, new Date(), new Date()));
    return file;
  }

  /** Stores a newly committed object durably, in the clone's own folder. */
  async commit(pieces: AsyncIterable<Buffer>): Promise<LfsObject> {
    return this.share(await this.own.add(pieces, { durable: true }));
  }

  commitContents(contents: Buffer): LfsObject {
    return this.share(this.own.addContents(contents, { durable: true }));
  }

  /**
   * Links an object that is already on this machine into the clone's own folder, so that a new revision can point to
   * it.
   */
  linkIntoClone(object: LfsObject): void {
    const file = this.find(object);
    if (file) this.own.adopt(object, file);
  }

  /** Stores a download if `check` accepts it. With `cache`, it goes to the user's cache only, if that can be written. */
  async receive(
    pieces: AsyncIterable<Buffer>,
    place: 'clone' | 'cache',
    check: (object: LfsObject) => void,
  ): Promise<void> {
    const folder = place === 'cache' && this.shared?.isWritable() ? this.shared : this.own;
    const object = await folder.add(pieces, { durable: false, check });
    if (folder === this.own) this.markRemote(this.share(object).oid);
  }

  markRemote(oid: string): void {
    ignoringIoErrors(() => {
      fs.mkdirSync(this.marks, { recursive: true });
      fs.writeFileSync(join(this.marks, oid), '');
    });
  }

  isRemote(oid: string): boolean {
    return fs.existsSync(join(this.marks, oid));
  }

  /** Removes a damaged object, unless it may be the only copy. Returns whether it did. */
  discard(oid: string, file: string): boolean {
    if (file === this.own.fileOf(oid) && !this.isRemote(oid)) return false;
    for (const name of [file, this.shared?.fileOf(oid)]) if (name) fs.rmSync(name, { force: true });
    return true;
  }

  private share(object: LfsObject): LfsObject {
    ignoringIoErrors(() => this.shared?.adopt(object, this.own.fileOf(object.oid)));
    return object;
  }
}
