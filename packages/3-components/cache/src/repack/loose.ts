/** Moves the loose blobs that stock hg fetched into packs. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import {
  asBuffer,
  CENSORED_FLAG,
  type Context,
  concatTransferable,
  type FileKey,
  ignoringError,
  ignoringIoErrors,
  mapInOrder,
  type Node,
  Progress,
  type RepoPath,
  type Task,
  type TaskRunner,
} from '@shoal/core';
import { encodeSection, type HistoryEntry } from '@shoal/pack';
import { blobHistory } from '../format/blob.ts';
import type { FileCache, SuspectFile } from '../store/file-cache.ts';
import { type CacheHandle, newCacheHandle, threadCache } from '../store/thread-cache.ts';

const BATCH_BLOBS = 128;

interface VerifiedBlobs {
  /** The history of the intact blobs, as encoded sections. */
  readonly sections: Uint8Array;
  readonly censored: readonly Node[];
  readonly suspects: ReadonlyMap<string, SuspectFile>;
}

export const VERIFY_BLOBS: Task<{ handle: CacheHandle; keys: readonly FileKey[] }, VerifiedBlobs> = {
  name: 'verify-blobs',
  run({ handle, keys }) {
    const cache = threadCache(handle);
    // Each blob repeats its file's whole ancestry.
    const files = new Map<RepoPath, Map<string, HistoryEntry>>();
    const censored: Node[] = [];
    for (const key of keys) {
      const blob = ignoringError('unsupported', () => cache.readLoose(key));
      if (!blob) continue;
      if (blob.raw.flags & CENSORED_FLAG) censored.push(key.node);
      for (const { path, entries } of files.get(key.path)?.has(key.node) ? [] : blobHistory(blob, key)) {
        const known = files.get(path) ?? new Map<string, HistoryEntry>();
        for (const entry of entries) known.set(entry.node, entry);
        files.set(path, known);
      }
    }
    const sections = Array.from(files, ([path, known]) => encodeSection({ path, entries: [...known.values()] }));
    return { sections: concatTransferable(sections), censored, suspects: cache.suspects };
  },
  transferList: ({ sections }) => [sections],
};

/**
 * Verifies blobs in the workers and passes their history to `onVerified`. Those that fail become suspects of `cache`.
 */
export async function verifyBlobs(
  cache: FileCache,
  keys: Iterable<FileKey>,
  onVerified: (sections: Buffer, censored: readonly Node[]) => void,
  runner: TaskRunner,
  context: Context,
): Promise<void> {
  const handle = newCacheHandle(cache.location, 'maintenance');
  using progress = new Progress(context, 'reading loose blobs', 'files');
  const verify = (batch: FileKey[]) =>
    runner.run(VERIFY_BLOBS, { handle, keys: batch }).finally(() => progress.advance(batch.length));
  for await (const { sections, censored, suspects } of mapInOrder(
    inBatches(keys),
    verify,
    3 * runner.width,
    context.signal,
  )) {
    for (const [path, suspect] of suspects) cache.suspects.set(path, suspect);
    onVerified(asBuffer(sections), censored);
  }
}

export const REMOVE_BLOBS: Task<readonly string[], void> = {
  name: 'remove-blobs',
  run(files) {
    // A file may be gone or another user's, and a folder may not be empty.
    for (const file of files) ignoringIoErrors(() => fs.unlinkSync(file));
    const folders = new Set(files.map((file) => dirname(file)));
    for (const folder of [...folders, ...new Set([...folders].map((path) => dirname(path)))]) {
      ignoringIoErrors(() => fs.rmdirSync(folder));
    }
  },
};

/** Removes files from the cache's tree of blobs, and the folders that this leaves empty. */
export async function removeBlobs(files: Iterable<string>, runner: TaskRunner, context: Context): Promise<void> {
  using progress = new Progress(context, 'removing loose blobs', 'files');
  const remove = (batch: string[]) => runner.run(REMOVE_BLOBS, batch).then(() => batch.length);
  for await (const count of mapInOrder(inBatches(files), remove, 3 * runner.width, context.signal))
    progress.advance(count);
}

function* inBatches<Item>(items: Iterable<Item>): Generator<Item[]> {
  let batch: Item[] = [];
  for (const item of items) {
    if (batch.push(item) < BATCH_BLOBS) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
