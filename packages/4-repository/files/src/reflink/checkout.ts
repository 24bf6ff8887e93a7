/** A first checkout takes its files as reflinks of another working copy's, where the file system has reflinks. */
import { newCacheHandle, registerClone } from '@shoal/cache';
import { type Context, mapInOrder, NULL_REV, Progress, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { FileStamp } from '@shoal/worktree';
import { BATCHES_FOR_EACH_THREAD, type CheckoutFile } from '../fetch/tasks.ts';
import { temporaryFile } from '../large/draft.ts';
import { candidateSources, canReflinkFrom, chooseSource } from './source.ts';
import { REFLINK_FILES, type ReflinkedFile } from './task.ts';

const SAMPLE_SIZE = 32;
const BATCH_FILES = 128;

/** Makes those of `files` that another working copy has unchanged, and returns the others. */
export async function reflinkFiles(
  repo: Repo,
  files: readonly CheckoutFile[],
  context: Context,
  onWritten: (path: RepoPath, stamp: FileStamp) => void,
): Promise<readonly CheckoutFile[]> {
  if (files.length === 0 || !repo.config.get('shoal.reflinks') || repo.workingParents()[0] !== NULL_REV) return files;
  const candidates = candidateSources(repo);
  if (candidates.length === 0 || !canReflinkFrom(repo, repo.root)) return files;
  const step = Math.ceil(files.length / SAMPLE_SIZE);
  const sample = files.flatMap((file, index) => (index % step === 0 ? describe(repo, file) : []));
  const source = chooseSource(repo, candidates, sample);
  if (source === undefined) return files;

  await using _signals = context.catchSignals?.();
  const { location } = repo.files.cache;
  if (repo.isShallow) registerClone(location, repo.root);
  const runner = repo.resources.runnerFor(files.length, repo.config);
  const job = { root: repo.root, source, handle: newCacheHandle(location, 'use') };
  const written = new Set<RepoPath>();
  using progress = new Progress(context, 'updating', 'files', files.length);
  const reflink = async (start: number) => {
    const some = files.slice(start, start + BATCH_FILES);
    const batch = some.flatMap((file) => describe(repo, file));
    const stamps = await runner.run(REFLINK_FILES, { ...job, folder: temporaryFile(repo), files: batch });
    for (const [index, { path }] of batch.entries()) {
      const stamp = stamps[index];
      if (!stamp) continue;
      written.add(path);
      onWritten(path, stamp);
    }
    progress.advance(some.length);
  };
  const starts = Array.from({ length: Math.ceil(files.length / BATCH_FILES) }, (_, index) => index * BATCH_FILES);
  for await (const _ of mapInOrder(starts, reflink, runner.width * BATCHES_FOR_EACH_THREAD, context.signal));
  context.emit({ kind: 'note', text: `${written.size} files are reflinks of those in ${source}` });
  return files.filter(({ path }) => !written.has(path));
}

/** Leaves out a link, and a revision with flags in a filelog. */
function describe({ files, store }: Repo, file: CheckoutFile): ReflinkedFile[] {
  if (file.flag === 'l') return [];
  if (files.isShallow(file.path)) return [file];
  const filelog = store.filelog(file.path);
  const rev = filelog.rev(file.node);
  // Only its text tells whether it is a copy. If it is, its reflink fails the check, and it is written as usual.
  return filelog.flags(rev) === 0 ? [{ ...file, lineage: { parents: filelog.parentNodes(rev) } }] : [];
}
