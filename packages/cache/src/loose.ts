import fs from 'node:fs';
import { dirname } from 'node:path';
import { type FileKey, fileContents, ifExists, readIfExists, syncPath, writeAtomically } from '@shoal/core';
import { type HistoryEntry, hashPath } from '@shoal/pack';
import { type Blob, encodeBlob, readBlob } from './blob.ts';

/** In a cache, the first two digits of a path's hash make a folder of their own. */
const FANOUT_DIGITS = 2;

/** Uncompressed blobs, one file each: what stock hg fetches into a cache, and what a clone has not pushed yet. */
export class LooseBlobs {
  /** The top folders, so that a store with no loose blobs costs no system call for each miss. */
  private folders: ReadonlySet<string> | undefined;

  constructor(
    readonly folder: string,
    private readonly layout: 'cache' | 'clone',
  ) {}

  refresh(): void {
    this.folders = undefined;
  }

  has(key: FileKey): boolean {
    const file = this.likelyFile(key);
    return file !== undefined && fs.existsSync(file);
  }

  /** Throws a `corrupt` error if the blob is there but is not this revision. */
  read(key: FileKey): Blob | undefined {
    const file = this.likelyFile(key);
    const bytes = file === undefined ? undefined : readIfExists(file);
    return bytes && readBlob(bytes, key);
  }

  /** Stores a revision durably. `ancestry` starts with its own entry. */
  write(key: FileKey, text: Buffer, ancestry: readonly HistoryEntry[]): void {
    const file = this.fileOf(key);
    fs.mkdirSync(dirname(file), { recursive: true });
    writeAtomically(file, encodeBlob(fileContents(text), ancestry));
    syncPath(this.folder);
    this.refresh();
  }

  fileOf(key: FileKey): string {
    return `${this.folder}/${this.foldersOf(key).join('/')}/${key.node}`;
  }

  private foldersOf({ path }: FileKey): [string, ...string[]] {
    const hash = hashPath(path);
    return this.layout === 'cache' ? [hash.slice(0, FANOUT_DIGITS), hash.slice(FANOUT_DIGITS)] : [hash];
  }

  private likelyFile(key: FileKey): string | undefined {
    this.folders ??= new Set(ifExists(() => fs.readdirSync(this.folder))?.filter((name) => /^[0-9a-f]+$/.test(name)));
    return this.folders.size > 0 && this.folders.has(this.foldersOf(key)[0]) ? this.fileOf(key) : undefined;
  }
}
