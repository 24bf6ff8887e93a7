import { newCacheHandle, registerClone } from '@shoal/cache';
import {
  type Context,
  checkpoint,
  fileContents,
  Progress,
  type RepoPath,
  TaskWindow,
  THIS_THREAD,
  throwIfInterrupted,
} from '@shoal/core';
import { type FileStamp, writeWorkingFile } from '@shoal/worktree';
import type { Repo } from '../repo.ts';
import { fetchFiles } from './fetch.ts';
import { claimFiles } from './share.ts';
import { type CheckoutFile, WRITE_CACHED } from './tasks.ts';

const BATCH_FILES = 128;
const BATCHES_FOR_EACH_THREAD = 3;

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
  for (const file of files) (repo.files.isOwn(file) ? own : repo.files.cache.has(file) ? cached : missing).push(file);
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
    await writeInWorkers(repo, elsewhere, context, (file, stamp) => (stamp ? record(file, stamp) : here.push(file)));
    await writeHere(repo, here, context, record);
  }
  using claim = await claimFiles(repo, missing, context);
  if (!claim) return await checkoutFiles(repo, missing, context, onWritten);
  const placements = new Map(missing.map(({ path, flag, replace }) => [path, { path, flag, replace }]));
  await fetchFiles(repo, missing, context, { placements, onWritten });
}

type Recorder = (file: CheckoutFile, stamp: FileStamp | undefined) => void;

async function writeHere(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  record: Recorder,
): Promise<void> {
  for (const [index, file] of files.entries()) {
    if (index % BATCH_FILES === 0) await checkpoint(context.signal);
    const text = repo.files.read(file);
    record(file, text && writeWorkingFile(repo.root, file, fileContents(text)));
  }
}

async function writeInWorkers(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  record: Recorder,
): Promise<void> {
  const runner = repo.resources.runnerFor(files.length, repo.config);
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
