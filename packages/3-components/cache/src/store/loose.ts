import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  type FileKey,
  ifExists,
  isNode,
  isShoalError,
  type Node,
  type RawText,
  type RepoPath,
  readIfExists,
  syncPath,
  writeAtomically,
} from '@shoal/core';
import { type HistoryEntry, hashPath } from '@shoal/pack';
import { type Blob, encodeBlob, flagsOfBlob, LONGEST_HEADER, readBlob, type SecondParents } from '../format/blob.ts';

/** In a cache, the first two digits of a path's hash make a folder of their own. */
const FANOUT_DIGITS = 2;
const FANOUT_FOLDER = /^[0-9a-f]{2}$/;
const PATH_HASH = /^[0-9a-f]{40}$/;

export interface LooseFile {
  readonly file: string;
  readonly pathHash: string;
  /** `undefined` if the file's name is not a node. */
  readonly node: Node | undefined;
}

/** Uncompressed blobs, one file each: what stock hg fetches into a cache, and what a clone has not pushed yet. */
export class LooseBlobs {
  /** The top folders, so that a store with no loose blobs costs no system call for each miss. */
  private folders: ReadonlySet<string> | undefined;

  constructor(
    readonly folder: string,
    private readonly layout: 'cache' | 'clone',
    private readonly secondParents?: SecondParents,
  ) {}

  get isEmpty(): boolean {
    return this.topFolders().size === 0;
  }

  refresh(): void {
    this.folders = undefined;
  }

  /** Returns `false` only if there is no blob for any revision of `path`. It costs no system call. */
  mayHold(path: RepoPath): boolean {
    return !this.isEmpty && this.topFolders().has(this.foldersOf(path)[0]);
  }

  has(key: FileKey): boolean {
    const file = this.likelyFile(key);
    return file !== undefined && fs.existsSync(file);
  }

  /** Throws a `corrupt` error if the blob is there but is not this revision. */
  read(key: FileKey): Blob | undefined {
    const file = this.likelyFile(key);
    const bytes = file === undefined ? undefined : readIfExists(file);
    return bytes && readBlob(bytes, key, 'all', this.secondParents);
  }

  /** As `read`, but a damaged blob counts as missing. */
  readIfIntact(key: FileKey): Blob | undefined {
    try {
      return this.read(key);
    } catch (error) {
      if (isShoalError(error, 'corrupt')) return undefined;
      throw error;
    }
  }

  /** Gives new linknodes, by file node, to the revision and its ancestors in the blob of `key`. */
  relink(key: FileKey, links: ReadonlyMap<Node, Node>): void {
    const blob = this.readIfIntact(key);
    if (!blob) return;
    const entries = [...new Set([blob.entry, ...blob.ancestors.values()])];
    const relinked = entries.map((entry) => ({ ...entry, linknode: links.get(entry.node) ?? entry.linknode }));
    this.write(key, blob.raw, relinked);
  }

  /** Reads only the header. `undefined` if there is no blob. */
  flags(key: FileKey): number | undefined {
    const file = this.likelyFile(key);
    const fd = file === undefined ? undefined : ifExists(() => fs.openSync(file, 'r'));
    if (fd === undefined) return undefined;
    try {
      const start = Buffer.alloc(LONGEST_HEADER);
      fs.readSync(fd, start);
      return flagsOfBlob(start);
    } finally {
      fs.closeSync(fd);
    }
  }

  /** Stores a revision durably. `ancestry` starts with its own entry. */
  write(key: FileKey, raw: RawText, ancestry: readonly HistoryEntry[]): void {
    const file = this.fileOf(key);
    fs.mkdirSync(dirname(file), { recursive: true });
    writeAtomically(file, encodeBlob(raw, ancestry));
    syncPath(this.folder);
    this.refresh();
  }

  fileOf(key: FileKey): string {
    return `${this.folder}/${this.foldersOf(key.path).join('/')}/${key.node}`;
  }

  /** Every file in the blob folders: blobs, their backups, and those that were set aside as corrupt. */
  *files(): Generator<LooseFile> {
    const list = (folder: string) => ifExists(() => fs.readdirSync(join(this.folder, folder))) ?? [];
    const inner = (top: string) => (this.layout === 'cache' ? list(top).map((rest) => `${top}/${rest}`) : [top]);
    for (const top of this.topFolders()) {
      for (const folder of inner(top).filter((path) => PATH_HASH.test(path.replace('/', '')))) {
        for (const name of list(folder)) {
          yield {
            file: join(this.folder, folder, name),
            pathHash: folder.replace('/', ''),
            node: isNode(name) ? name : undefined,
          };
        }
      }
    }
  }

  /** The blobs whose path is known. */
  *keys(pathOfHash: (hash: string) => RepoPath | undefined): Generator<FileKey> {
    for (const { pathHash, node } of this.files()) {
      const path = node && pathOfHash(pathHash);
      if (node && path) yield { path, node };
    }
  }

  private topFolders(): ReadonlySet<string> {
    const pattern = this.layout === 'cache' ? FANOUT_FOLDER : PATH_HASH;
    this.folders ??= new Set(ifExists(() => fs.readdirSync(this.folder))?.filter((name) => pattern.test(name)));
    return this.folders;
  }

  private foldersOf(path: RepoPath): [string, ...string[]] {
    const hash = hashPath(path);
    return this.layout === 'cache' ? [hash.slice(0, FANOUT_DIGITS), hash.slice(FANOUT_DIGITS)] : [hash];
  }

  private likelyFile(key: FileKey): string | undefined {
    return this.mayHold(key.path) ? this.fileOf(key) : undefined;
  }
}
