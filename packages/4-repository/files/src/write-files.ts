import { LargeText, newCacheHandle, registerClone } from '@shoal/cache';
import {
  type Context,
  checkpoint,
  fileContents,
  Progress,
  type RepoPath,
  type TaskRunner,
  TaskWindow,
  THIS_THREAD,
  throwIfInterrupted,
} from '@shoal/core';
import { type FileRevisions, pointerOf, type Repo } from '@shoal/repo';
import type { FileStamp, FileWrite } from '@shoal/worktree';
import { fetchFiles } from './fetch/fetch.ts';
import { BATCHES_FOR_EACH_THREAD, type CheckoutFile, WRITE_CACHED } from './fetch/tasks.ts';
import { DraftFile } from './large/draft.ts';
import { writeObject } from './lfs/stream.ts';
import { readContents } from './read/contents.ts';
import { withLargeContents } from './read/large.ts';
import { type OpenRevision, openRevision, openWithObjects, processedText } from './read/read.ts';
import { reflinkFiles } from './reflink/checkout.ts';

const SAMPLE_SIZE = 64;
const BATCH_FILES = 128;

type OnWritten = (path: RepoPath, stamp: FileStamp) => void;

/** Writes `files`, whose folders exist. Those that the cache cannot give are written as they arrive from the server. */
export async function checkoutFiles(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  onWritten: OnWritten,
): Promise<void> {
  // Worker threads do not write through `repo.workingCopy`.
  repo.recorder?.beforeWrites(files);
  const unwritten = await reflinkFiles(repo, files, context, onWritten);
  const { missing, deferred } = await writeAvailable(repo, unwritten, context, onWritten);
  const fetchedOnly = await fetchAndWrite(repo, missing, context, onWritten);
  await writeOneByOne(repo, deferred.concat(fetchedOnly), context, onWritten);
}

/** Writes the files that the clone or the cache has and that are neither large nor flagged. Returns the others. */
async function writeAvailable(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  onWritten: OnWritten,
): Promise<{ missing: CheckoutFile[]; deferred: CheckoutFile[] }> {
  const own: CheckoutFile[] = [];
  const cached: CheckoutFile[] = [];
  const missing: CheckoutFile[] = [];
  const isAllCached = seemsCached(repo.files, files);
  for (const file of files)
    (repo.files.isOwn(file) ? own : isAllCached || repo.files.cache.has(file) ? cached : missing).push(file);
  const deferred: CheckoutFile[] = [];
  if (cached.length > 0) registerClone(repo.files.cache.location, repo.root);

  const runner = repo.resources.runnerFor(cached.length, repo.config);
  const [here, inWorkers]: [CheckoutFile[], CheckoutFile[]] =
    runner === THIS_THREAD ? [own.concat(cached), []] : [own, cached];
  using progress = new Progress(context, 'updating', 'files', own.length + cached.length);
  const record: OnAttempt = (file, stamp) => {
    if (stamp) onWritten(file.path, stamp);
    else missing.push(file);
    progress.advance();
  };
  // A file that a worker cannot read is tried again on this thread, which can heal the cache.
  await writeInWorkers(repo, runner, inWorkers, context, (file, stamp) =>
    stamp ? record(file, stamp) : here.push(file),
  );
  await writeHere(repo, here, context, record, deferred);
  return { missing, deferred };
}

/** The workers write each file as it arrives. Those with flags are only fetched, and are returned. */
async function fetchAndWrite(
  repo: Repo,
  missing: readonly CheckoutFile[],
  context: Context,
  onWritten: OnWritten,
): Promise<CheckoutFile[]> {
  const unwritten = new Map(missing.map((file) => [file.path, file]));
  const record: OnWritten = (path, stamp) => {
    unwritten.delete(path);
    onWritten(path, stamp);
  };
  await fetchFiles(repo, missing, context, {
    checkout: { placements: unwritten, onWritten: record },
    stillMissing: async (waited) => (await writeAvailable(repo, waited, context, record)).missing,
  });
  return [...unwritten.values()];
}

async function writeOneByOne(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  onWritten: OnWritten,
): Promise<void> {
  if (files.length === 0) return;
  await using _signals = context.catchSignals?.();
  using progress = new Progress(context, 'updating', 'files', files.length);
  for await (const [file, revision] of openWithObjects(repo, files, context)) {
    onWritten(file.path, await writeRevision(repo, revision, file, context));
    progress.advance();
  }
}

/**
 * Checks only a sample. A wrong guess is safe: each file is looked up again when it is written, and fetched if it is
 * missing then.
 */
function seemsCached(revisions: FileRevisions, files: readonly CheckoutFile[]): boolean {
  const step = Math.ceil(files.length / SAMPLE_SIZE);
  return files.every((file, index) => index % step !== 0 || revisions.isOwn(file) || revisions.cache.has(file));
}

export async function writeRevision(
  repo: Repo,
  revision: OpenRevision,
  placement: FileWrite,
  context: Context,
): Promise<FileStamp> {
  if (revision instanceof LargeText) {
    if (placement.flag === 'l')
      return repo.workingCopy.write(placement, await readContents(repo, revision.key, context));
    return withLargeContents(repo, revision, context, async (contents) => {
      using draft = new DraftFile(repo, placement);
      for await (const piece of contents) draft.write(piece);
      return draft.moveIntoPlace();
    });
  }
  const pointer = pointerOf(revision);
  if (pointer && placement.flag !== 'l') return writeObject(repo, revision, pointer, placement, context);
  return repo.workingCopy.write(placement, fileContents(await processedText(repo, revision, context)));
}

/** There is no stamp if the file could not be read. */
type OnAttempt = (file: CheckoutFile, stamp: FileStamp | undefined) => void;

async function writeHere(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  record: OnAttempt,
  deferred: CheckoutFile[],
): Promise<void> {
  for (const [index, file] of files.entries()) {
    if (index % BATCH_FILES === 0) await checkpoint(context.signal);
    const revision = openRevision(repo, file);
    if (revision instanceof LargeText || revision?.raw.flags) deferred.push(file);
    else record(file, revision && repo.workingCopy.write(file, fileContents(revision.raw.bytes)));
  }
}

async function writeInWorkers(
  repo: Repo,
  runner: TaskRunner,
  files: readonly CheckoutFile[],
  context: Context,
  record: OnAttempt,
): Promise<void> {
  await using _signals = files.length > 0 ? context.catchSignals?.() : undefined;
  const window = new TaskWindow(runner.width * BATCHES_FOR_EACH_THREAD);
  const handle = newCacheHandle(repo.files.cache.location, 'use');
  try {
    for (let start = 0; start < files.length; start += BATCH_FILES) {
      throwIfInterrupted(context.signal);
      const batch = files.slice(start, start + BATCH_FILES);
      await window.start(async () => {
        const input = { root: repo.root, handle, files: batch };
        const stamps = await runner.run(WRITE_CACHED, input);
        for (const [index, file] of batch.entries()) record(file, stamps[index]);
      });
    }
  } finally {
    await window.finish();
  }
}
