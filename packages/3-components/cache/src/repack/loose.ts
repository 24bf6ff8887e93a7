/** Moves the loose blobs that stock hg fetched into packs. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import {
  allFinished,
  type Context,
  checkpoint,
  ignoringIoErrors,
  mapInOrder,
  Progress,
  type Task,
  type TaskRunner,
} from '@shoal/core';
import { BATCH_BLOBS, inBatches } from '../store/batches.ts';
import { type BlobBatch, PACK_BLOBS, type PackedBlobs } from './pack-blobs.ts';

/** A few files may have many blobs each, so every thread gets several batches even then. */
const FEWEST_BATCHES_PER_THREAD = 16;

/** Has the workers pack the blobs of `job.files`, and yields what they made, in order. */
export async function* packBlobs(job: BlobBatch, runner: TaskRunner, context: Context): AsyncGenerator<PackedBlobs> {
  using progress = new Progress(context, 'packing loose blobs', 'files', job.files.length);
  const size = Math.min(BATCH_BLOBS, job.files.length / (FEWEST_BATCHES_PER_THREAD * runner.width));
  const pack = (files: BlobBatch['files']) =>
    runner.run(PACK_BLOBS, { ...job, files }).finally(() => progress.advance(files.length));
  yield* mapInOrder(inBatches(job.files, size), pack, 3 * runner.width, context.signal);
}

/**
 * A removal mostly waits for the disk, so more run at once than there are cores. Each thread of the runner takes one
 * batch at a time, and this many more go through Node's own pool of threads.
 */
const EXTRA_REMOVALS = 8;

export const REMOVE_BLOBS: Task<readonly string[], void> = {
  name: 'remove-blobs',
  run(files) {
    // A file may be gone or another user's, and a folder may not be empty.
    for (const file of files) ignoringIoErrors(() => fs.unlinkSync(file));
    for (const folder of foldersOf(files)) ignoringIoErrors(() => fs.rmdirSync(folder));
  },
};

/** As `REMOVE_BLOBS`, without holding up this thread. */
function removeWithoutBlocking(files: readonly string[]): Promise<void> {
  const folders = [...foldersOf(files)];
  // A promise for each file would cost more than its removal.
  return new Promise((resolve) => {
    let step = 0;
    const next = (): void => {
      const [file, folder] = [files[step], step < files.length ? undefined : folders[step - files.length]];
      step++;
      if (file !== undefined) fs.unlink(file, next);
      else if (folder !== undefined) fs.rmdir(folder, next);
      else resolve();
    };
    next();
  });
}

/** Removes files from the cache's tree of blobs, and the folders that this leaves empty. */
export async function removeBlobs(files: readonly string[], runner: TaskRunner, context: Context): Promise<void> {
  using progress = new Progress(context, 'removing loose blobs', 'files', files.length);
  const batches = inBatches(files);
  const drain = async (remove: (batch: string[]) => Promise<void>): Promise<void> => {
    for (const batch of batches) {
      await remove(batch);
      progress.advance(batch.length);
      await checkpoint(context.signal);
    }
  };
  await allFinished([
    ...Array.from({ length: runner.width }, () => drain((batch) => runner.run(REMOVE_BLOBS, batch))),
    ...Array.from({ length: EXTRA_REMOVALS }, () => drain(removeWithoutBlocking)),
  ]);
  await Promise.allSettled(Array.from(foldersOf(foldersOf(files)), (folder) => fs.promises.rmdir(folder)));
}

function foldersOf(files: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const file of files) folders.add(dirname(file));
  return folders;
}
