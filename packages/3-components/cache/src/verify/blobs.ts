import {
  type Context,
  type FileKey,
  ignoringError,
  mapInOrder,
  Progress,
  type Task,
  type TaskRunner,
} from '@shoal/core';
import { inBatches } from '../store/batches.ts';
import type { FileCache, SuspectFile } from '../store/file-cache.ts';
import { type CacheHandle, newCacheHandle, threadCache } from '../store/thread-cache.ts';

export const VERIFY_BLOBS: Task<{ handle: CacheHandle; keys: readonly FileKey[] }, ReadonlyMap<string, SuspectFile>> = {
  name: 'verify-blobs',
  run({ handle, keys }) {
    const cache = threadCache(handle);
    for (const key of keys) ignoringError('unsupported', () => cache.readLoose(key));
    return cache.suspects;
  },
};

/** Verifies loose blobs in the workers. Those that fail become suspects of `cache`. */
export async function verifyBlobs(
  cache: FileCache,
  keys: Iterable<FileKey>,
  runner: TaskRunner,
  context: Context,
): Promise<void> {
  const handle = newCacheHandle(cache.location, 'maintenance');
  using progress = new Progress(context, 'reading loose blobs', 'files');
  const verify = (batch: FileKey[]) =>
    runner.run(VERIFY_BLOBS, { handle, keys: batch }).finally(() => progress.advance(batch.length));
  for await (const suspects of mapInOrder(inBatches(keys), verify, 3 * runner.width, context.signal))
    for (const [path, suspect] of suspects) cache.suspects.set(path, suspect);
}
