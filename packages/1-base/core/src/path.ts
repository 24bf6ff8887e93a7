import { hash } from 'node:crypto';
import { type Node, shortNode } from './node.ts';
import { decodeText, encodeText } from './text.ts';

/**
 * A `/`-separated path from the root of a repository, with one char for each byte. It need not be UTF-8, works as a
 * `Map` key and sorts as Mercurial sorts. The empty path is the root.
 */
export type RepoPath = string & { readonly __brand: 'RepoPath' };

/** Names one revision of one file. */
export interface FileKey {
  readonly path: RepoPath;
  readonly node: Node;
}

/** A plain file, an executable one or a symbolic link, as a manifest spells it. */
export type FileFlag = '' | 'x' | 'l';

export const ROOT_PATH = '' as RepoPath;

/** HFS+ leaves these characters out when it compares names. */
export const IGNORED_BY_HFS = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;

const NON_ASCII = /[\u0080-\uffff]/;

export function pathFromBytes(bytes: Buffer, start = 0, end = bytes.length): RepoPath {
  return bytes.toString('latin1', start, end) as RepoPath;
}

export function pathToBytes(path: RepoPath): Buffer {
  return Buffer.from(path, 'latin1');
}

/** The SHA-1, in hex, of a string with one char for each byte. */
export function hashLatin1(chars: string): string {
  return hash('sha1', NON_ASCII.test(chars) ? Buffer.from(chars, 'latin1') : chars);
}

/** For a string that already has one char for each byte, such as a piece of another path. */
export function pathFromLatin1(chars: string): RepoPath {
  return chars as RepoPath;
}

/** For a path that a person typed. */
export function pathFromText(text: string): RepoPath {
  return NON_ASCII.test(text) ? pathFromBytes(encodeText(text)) : (text as RepoPath);
}

/** For messages and output. `encodeText` gives the exact bytes back. */
export function pathToText(path: RepoPath): string {
  return NON_ASCII.test(path) ? decodeText(pathToBytes(path)) : path;
}

export function parentPath(path: RepoPath): RepoPath {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0)) as RepoPath;
}

export function childPath(folder: RepoPath, name: string): RepoPath {
  return (folder === ROOT_PATH ? name : `${folder}/${name}`) as RepoPath;
}

export function comparePaths(a: RepoPath, b: RepoPath): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** What to hand to `node:fs` for `path` below the folder `root`. */
export function pathOnDisk(root: string, path: RepoPath): string | Buffer {
  return NON_ASCII.test(path) ? Buffer.concat([encodeText(`${root}/`), pathToBytes(path)]) : `${root}/${path}`;
}

/** A `Map` key for a file revision. */
export function fileKeyId(key: FileKey): string {
  return key.node + key.path;
}

export function describeKey({ path, node }: FileKey): string {
  return `${pathToText(path)}@${shortNode(node)}`;
}
