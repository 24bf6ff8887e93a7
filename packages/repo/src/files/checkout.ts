import { newCacheHandle, registerClone } from '@shoal/cache';
import {
  type Context,
  checkpoint,
  fileContents,
  Progress,
  type RepoPath,
  type Runner,
  TaskWindow,
  THIS_THREAD,
  throwIfInterrupted,
} from '@shoal/core';
import { type FileStamp, type Placement, writeWorkingFile } from '@shoal/worktree';
import { writeObject } from '../lfs/stream.ts';
import type { Repo } from '../repo.ts';
import { cookedText, fetchFiles, readWithObjects } from './fetch.ts';
import { pointerOf, type StoredRevision } from './revisions.ts';
import { claimFiles } from './share.ts';
import { BATCHES_FOR_EACH_THREAD, type CheckoutFile, WRITE_CACHED } from './tasks.ts';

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
  const own: CheckoutFile[] = [];
  const cached: CheckoutFile[] = [];
  const missing: CheckoutFile[] = [];
  const isAllCached = seemsCached(repo, files);
  for (const file of files)
    (repo.files.isOwn(file) ? own : isAllCached || repo.files.cache.has(file) ? cached : missing).push(file);
  const flagged: CheckoutFile[] = [];
  if (cached.length > 0) registerClone(repo.files.cache.location, repo.root);

  const runner = repo.resources.runnerFor(cached.length, repo.config);
  const [here, elsewhere]: [CheckoutFile[], CheckoutFile[]] =
    runner === THIS_THREAD ? [own.concat(cached), []] : [own, cached];
  {
    using progress = new Progress(context, 'updating', 'files', own.length + cached.length);
    const record = (file: CheckoutFile, stamp: FileStamp | undefined): void => {
      if (stamp) onWritten(file.path, stamp);
      else missing.push(file);
      progress.advance();
    };
    // What a worker cannot read gets another try here, where damage is mended.
    await writeInWorkers(repo, runner, elsewhere, context, (file, stamp) =>
      stamp ? record(file, stamp) : here.push(file),
    );
    await writeHere(repo, here, context, record, flagged);
  }
  for (const file of await writeFetched(repo, missing, context, onWritten)) flagged.push(file);
  if (flagged.length === 0) return;
  await using _signals = context.catchSignals?.();
  using progress = new Progress(context, 'updating', 'files', flagged.length);
  for await (const [file, revision] of readWithObjects(repo, flagged, context)) {
    onWritten(file.path, await writeRevision(repo, revision, file, context));
    progress.advance();
  }
}

/** Judges by a sample, since each file is looked up again when it is written. One that is missing then is fetched. */
function seemsCached({ files: revisions }: Repo, files: readonly CheckoutFile[]): boolean {
  const step = Math.ceil(files.length / SAMPLE_SIZE);
  return files.every((file, index) => index % step !== 0 || revisions.isOwn(file) || revisions.cache.has(file));
}

export async function writeRevision(
  repo: Repo,
  revision: StoredRevision,
  placement: Placement,
  context: Context,
): Promise<FileStamp> {
  const pointer = pointerOf(revision);
  if (pointer && placement.flag !== 'l') return writeObject(repo, revision, pointer, placement, context);
  return writeWorkingFile(repo.root, placement, fileContents(await cookedText(repo, revision, context)));
}

/** Those with flags are fetched, but not written, and are returned. */
async function writeFetched(
  repo: Repo,
  missing: readonly CheckoutFile[],
  context: Context,
  onWritten: OnWritten,
): Promise<CheckoutFile[]> {
  using claim = await claimFiles(repo, missing, context);
  if (!claim) {
    await checkoutFiles(repo, missing, context, onWritten);
    return [];
  }
  const unwritten = new Map(missing.map((file) => [file.path, file]));
  const record: OnWritten = (path, stamp) => {
    unwritten.delete(path);
    onWritten(path, stamp);
  };
  await fetchFiles(repo, missing, context, { placements: unwritten, onWritten: record });
  return [...unwritten.values()];
}

type Recorder = (file: CheckoutFile, stamp: FileStamp | undefined) => void;

async function writeHere(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  record: Recorder,
  flagged: CheckoutFile[],
): Promise<void> {
  for (const [index, file] of files.entries()) {
    if (index % BATCH_FILES === 0) await checkpoint(context.signal);
    const raw = repo.files.readStored(file)?.raw;
    if (raw?.flags) flagged.push(file);
    else record(file, raw && writeWorkingFile(repo.root, file, fileContents(raw.bytes)));
  }
}

async function writeInWorkers(
  repo: Repo,
  runner: Runner,
  files: readonly CheckoutFile[],
  context: Context,
  record: Recorder,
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
