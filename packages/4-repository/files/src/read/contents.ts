/** Compares and describes file contents without downloading an LFS object or reading a large file into memory. */

import type { Stats } from 'node:fs';
import { LargeText } from '@shoal/cache';
import { CENSORED_FLAG, type Context, copySource, type FileKey, fileContents, type RepoPath } from '@shoal/core';
import { type LfsObject, lfsObjectOfContents, lfsObjectOfFile, readFileChunks } from '@shoal/lfs';
import { pointerOf, type Repo, type StoredRevision } from '@shoal/repo';
import type { WorkingView } from '@shoal/worktree';
import { checkObject } from '../lfs/stream.ts';
import { type CheckedContents, checkLargeContents, digestLargeContents } from './large.ts';
import { type OpenRevision, openRevisions, processedText, readFiles } from './read.ts';

/** A file's bytes, or else their SHA-256 and size. */
export type Contents = Buffer | LfsObject;

/** A larger file is streamed where that is possible. */
export const LARGEST_IN_MEMORY = 8 << 20;

/**
 * Reads one file of a batch that was already fetched. It goes to the server only if the cache has lost the file since.
 */
export async function readContents(repo: Repo, key: FileKey, context: Context): Promise<Buffer> {
  let contents: Buffer = Buffer.alloc(0);
  for await (const [, text] of readFiles(repo, [key], context)) contents = fileContents(text);
  return contents;
}

/** As in hg, a censored revision compares as an empty one. */
export function contentsOf({ files }: Repo, revision: StoredRevision): Contents {
  if (revision.raw.flags & CENSORED_FLAG) return Buffer.alloc(0);
  return pointerOf(revision) ?? fileContents(files.applyFlagProcessors(revision));
}

export function copySourceOf({ files }: Repo, revision: StoredRevision): FileKey | undefined {
  if (revision.raw.flags & CENSORED_FLAG) return undefined;
  const pointer = pointerOf(revision);
  return pointer ? pointer.source : copySource(files.applyFlagProcessors(revision));
}

/** The copy source of a revision in a filelog, which never needs a fetch. */
export function filelogCopySource(repo: Repo, key: FileKey): FileKey | undefined {
  const revision = repo.files.readStored(key);
  return revision && copySourceOf(repo, revision);
}

/** Like `readFiles`, with pointers for LFS files and digests for other large ones. A digest cannot be committed. */
export async function* peekFiles<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, Contents]> {
  for await (const [key, revision] of openRevisions(repo, keys, context))
    yield [
      key,
      revision instanceof LargeText ? await digestLargeContents(repo, revision, context) : contentsOf(repo, revision),
    ];
}

export async function peekDisk(
  disk: WorkingView,
  path: RepoPath,
  stats: Stats,
  { signal }: Context,
): Promise<Contents> {
  return stats.size > LARGEST_IN_MEMORY ? await lfsObjectOfFile(disk.systemPath(path), signal) : disk.read(path, stats);
}

export function sizeOf(contents: Contents): number {
  return Buffer.isBuffer(contents) ? contents.length : contents.size;
}

export function oidOf(contents: Contents): string {
  return (Buffer.isBuffer(contents) ? lfsObjectOfContents(contents) : contents).oid;
}

export function areSameContents(a: Contents, b: Contents): boolean {
  if (Buffer.isBuffer(a) && Buffer.isBuffer(b)) return a.equals(b);
  return sizeOf(a) === sizeOf(b) && oidOf(a) === oidOf(b);
}

/** Whether the working file at `path` holds `contents`. */
export async function isOnDisk(
  disk: WorkingView,
  path: RepoPath,
  stats: Stats,
  contents: Contents,
  context: Context,
): Promise<boolean> {
  return stats.size === sizeOf(contents) && areSameContents(await peekDisk(disk, path, stats, context), contents);
}

/**
 * Whether the working file holds `contents`, which are those of `key`, or their start, as a killed update may leave it.
 * An LFS file appears whole or not at all.
 */
export async function isStartOnDisk(
  repo: Repo,
  key: FileKey,
  stats: Stats,
  contents: Contents,
  context: Context,
): Promise<boolean> {
  const large = !Buffer.isBuffer(contents) && stats.size < contents.size ? repo.files.openLarge(key) : undefined;
  const start = Buffer.isBuffer(contents)
    ? contents.subarray(0, stats.size)
    : large && (await digestLargeContents(repo, large, context, stats.size));
  return isOnDisk(repo.workingCopy.view(), key.path, stats, start ?? contents, context);
}

/** Checks all of a revision's contents, and gives them in pieces if they are large. */
export async function checkContents(repo: Repo, revision: OpenRevision, context: Context): Promise<CheckedContents> {
  if (revision instanceof LargeText) return checkLargeContents(repo, revision, context);
  const pointer = pointerOf(revision);
  if (!pointer || pointer.size <= LARGEST_IN_MEMORY) {
    const contents = fileContents(await processedText(repo, revision, context));
    return { size: contents.length, pieces: [contents] };
  }
  await checkObject(repo, revision, pointer, context);
  const { objects } = repo.files;
  const file = objects.find(pointer) ?? objects.own.fileOf(pointer.oid);
  return { size: pointer.size, pieces: streamFile(file, context) };
}

/** The pieces of a file, each in its own memory. */
async function* streamFile(file: string | Buffer, { signal }: Context): AsyncGenerator<Buffer> {
  for await (const piece of readFileChunks(file, signal)) yield Buffer.from(piece);
}

/** Streams a revision's contents. All of them are checked before the first piece is yielded. */
export async function* streamContents(repo: Repo, revision: OpenRevision, context: Context): AsyncGenerator<Buffer> {
  yield* (await checkContents(repo, revision, context)).pieces;
}
