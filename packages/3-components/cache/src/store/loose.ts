import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  type ByteSource,
  type FileKey,
  ifExists,
  ignoringIoErrors,
  isNode,
  isShoalError,
  LARGE_TEXT,
  loadSource,
  type Node,
  piecesOf,
  type RawText,
  type RepoPath,
  readAt,
  writeAllAtomically,
} from '@shoal/core';
import { type HistoryEntry, hashPath } from '@shoal/pack';
import {
  type Blob,
  encodeBlob,
  flagsOfBlob,
  LONGEST_HEADER,
  linknodeOfBlob,
  readBlob,
  readLargeBlob,
  type SecondParents,
  type StreamedContents,
  streamBlob,
} from '../format/blob.ts';
import { ifReachable } from '../layout/reachable.ts';

/** In a cache, the first two digits of a path's hash make a folder of their own. */
const FANOUT_DIGITS = 2;
const FANOUT_FOLDER = /^[0-9a-f]{2}$/;
const PATH_HASH = /^[0-9a-f]{40}$/;

/** A revision with its history. `ancestry` starts with its own entry. */
export interface NewBlob {
  readonly key: FileKey;
  readonly raw: RawText | StreamedContents;
  readonly ancestry: readonly HistoryEntry[];
}

export interface LooseFile {
  readonly file: string;
  readonly pathHash: string;
  /** `undefined` if the file's name is not a node. */
  readonly node: Node | undefined;
}

/** Uncompressed blobs, one file each: what stock hg fetches into a cache, and what a clone has not pushed yet. */
export class LooseBlobs {
  /** The top folders, so that a store with no loose blobs costs no system call for each miss. */
  private folders: Set<string> | undefined;
  private lastHashed: { readonly path: RepoPath; readonly hash: string } | undefined;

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
  read(key: FileKey, ancestry: 'all' | 'own' = 'all'): Blob | undefined {
    const file = this.likelyFile(key);
    if (file === undefined) return undefined;
    return ifExists(() => {
      const blob = openBlob(file);
      const large = Buffer.isBuffer(blob) ? undefined : readLargeBlob(blob, key, this.secondParents);
      return large ?? readBlob(loadSource(blob), key, ancestry, this.secondParents);
    });
  }

  /** Whether there is a blob that is too long to be read whole. */
  hasLarge(key: FileKey): boolean {
    const file = this.likelyFile(key);
    return file !== undefined && (ifExists(() => fs.statSync(file, { throwIfNoEntry: false }))?.size ?? 0) > LARGE_TEXT;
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

  /** For each key, gives new linknodes, by file node, to the revision and its ancestors in that key's blob. */
  relink(changes: Iterable<readonly [FileKey, ReadonlyMap<Node, Node>]>): void {
    this.write(this.relinked(changes));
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

  /** Stores revisions durably. They are taken one at a time, and none can be read until all are written. */
  write(blobs: Iterable<NewBlob>): void {
    writeAllAtomically(this.encoded(blobs));
  }

  /** Removes blobs, and their folders if those are left empty. */
  remove(keys: readonly FileKey[]): void {
    const files = keys.map((key) => this.fileOf(key));
    for (const file of files) fs.rmSync(file, { force: true });
    for (const folder of new Set(files.map(dirname))) ignoringIoErrors(() => fs.rmdirSync(folder));
    this.refresh();
  }

  /** The changesets that the blobs are linked to. The blobs are not checked. */
  linknodes(): Set<Node> {
    const links = new Set<Node>();
    for (const { file, node } of this.files()) {
      const link = node && ifExists(() => linknodeOfBlob(openBlob(file), node));
      if (link) links.add(link);
    }
    return links;
  }

  fileOf(key: FileKey): string {
    return `${this.folder}/${this.foldersOf(key.path).join('/')}/${key.node}`;
  }

  /** Every file in the blob folders: blobs, their backups, and those that were set aside as corrupt. */
  *files(): Generator<LooseFile> {
    for (const pathHash of this.pathHashes()) {
      const folder = this.foldersOfHash(pathHash).join('/');
      for (const name of this.list(folder))
        yield { file: join(this.folder, folder, name), pathHash, node: isNode(name) ? name : undefined };
    }
  }

  /** The hash of each path that has a folder. */
  *pathHashes(): Generator<string> {
    for (const top of this.topFolders()) {
      const hashes = this.layout === 'cache' ? this.list(top).map((rest) => top + rest) : [top];
      yield* hashes.filter((hash) => PATH_HASH.test(hash));
    }
  }

  /** The revisions of one file that have a blob. */
  nodesOf(path: RepoPath): Node[] {
    return this.list(this.foldersOf(path).join('/')).filter(isNode);
  }

  /** The blobs whose path is known. */
  *keys(pathOfHash: (hash: string) => RepoPath | undefined): Generator<FileKey> {
    for (const { pathHash, node } of this.files()) {
      const path = node && pathOfHash(pathHash);
      if (node && path) yield { path, node };
    }
  }

  private *encoded(blobs: Iterable<NewBlob>): Generator<[string, Buffer | Iterable<Buffer>]> {
    for (const { key, raw, ancestry } of blobs) {
      this.folders?.add(this.foldersOf(key.path)[0]);
      yield [this.fileOf(key), 'read' in raw ? streamBlob(raw, ancestry) : encodeBlob(raw, ancestry)];
    }
  }

  private *relinked(changes: Iterable<readonly [FileKey, ReadonlyMap<Node, Node>]>): Generator<NewBlob> {
    for (const [key, links] of changes) {
      const blob = this.readIfIntact(key);
      const entries = blob ? [...new Set([blob.entry, ...blob.ancestors.values()])] : [];
      if (!blob || entries.every(({ node, linknode }) => (links.get(node) ?? linknode) === linknode)) continue;
      const ancestry = entries.map((entry) => ({ ...entry, linknode: links.get(entry.node) ?? entry.linknode }));
      const large = blob.parts?.[1];
      yield { key, raw: large ? { flags: 0, size: large.length, read: () => piecesOf(large) } : blob.raw, ancestry };
    }
  }

  /** A clone's blobs are the only copies, so there a folder that cannot be read is an error. */
  private list(folder: string): string[] {
    return (this.layout === 'cache' ? ifReachable : ifExists)(() => fs.readdirSync(join(this.folder, folder))) ?? [];
  }

  private topFolders(): ReadonlySet<string> {
    const pattern = this.layout === 'cache' ? FANOUT_FOLDER : PATH_HASH;
    this.folders ??= new Set(this.list('').filter((name) => pattern.test(name)));
    return this.folders;
  }

  private foldersOf(path: RepoPath): [string, ...string[]] {
    if (this.lastHashed?.path !== path) this.lastHashed = { path, hash: hashPath(path) };
    return this.foldersOfHash(this.lastHashed.hash);
  }

  private foldersOfHash(hash: string): [string, ...string[]] {
    return this.layout === 'cache' ? [hash.slice(0, FANOUT_DIGITS), hash.slice(FANOUT_DIGITS)] : [hash];
  }

  private likelyFile(key: FileKey): string | undefined {
    return this.mayHold(key.path) ? this.fileOf(key) : undefined;
  }
}

/** The bytes of a blob, or only where they lie if they are many. */
function openBlob(file: string): ByteSource {
  const fd = fs.openSync(file, 'r');
  try {
    const { size: length } = fs.fstatSync(fd);
    return length > LARGE_TEXT ? { file, offset: 0, length } : readAt(fd, 0, length, file);
  } finally {
    fs.closeSync(fd);
  }
}
