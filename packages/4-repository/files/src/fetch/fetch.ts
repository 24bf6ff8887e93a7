/** Every fetch of file revisions goes through `fetchFiles`. The other functions here only choose its keys. */

import type { Context, FileKey } from '@shoal/core';
import { pointerOf, type Repo, serviceFor } from '@shoal/repo';
import { auditPath } from '@shoal/worktree';
import { ensureLfsObjects, lfsObjectsOf } from '../lfs/transfer.ts';
import type { CheckoutTarget } from './pipeline.ts';
import { fetchThroughService } from './service.ts';
import { transferFiles } from './transfer.ts';

/**
 * Options for a fetch that this process must make itself. The daemon judges what is missing only by the cache's index,
 * and writes no working files.
 */
export interface InProcessFetch<Key extends FileKey> {
  /** Which of `keys` are still wanted after waiting for another process that was fetching some of them. */
  readonly stillMissing: (keys: readonly Key[]) => readonly Key[] | Promise<readonly Key[]>;
  readonly checkout?: CheckoutTarget;
}

/**
 * Fetches `keys`, which the caller has found missing, into the cache. The daemon fetches them if it can. What is left
 * is fetched here under a claim, so that no revision is fetched by two processes at the same time.
 */
export async function fetchFiles<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
  inProcess?: InProcessFetch<Key>,
): Promise<void> {
  for (const { path } of keys) auditPath(path);
  let missing = keys;
  while (missing.length > 0) {
    if (!inProcess) missing = await fetchThroughService(repo, missing, context);
    if (missing.length === 0) return;
    // Without a server there is nothing to claim, and this throws the error that says so.
    repo.fileServer();
    using claim = await repo.resources.claim(repo, missing, context);
    if (claim) return await transferFiles(repo, missing, context, inProcess?.checkout);
    repo.files.cache.refresh();
    missing = inProcess ? await inProcess.stillMissing(missing) : repo.files.missing(missing);
  }
}

/** Fetches revisions whose text or history could not be read, even if the cache lists them. */
export function fetchUnreadable(repo: Repo, keys: readonly FileKey[], context: Context): Promise<void> {
  const { files } = repo;
  const isUnreadable = (key: FileKey) => !files.readStored(key) || !files.cache.historyEntry(key);
  return fetchFiles(repo, keys, context, { stillMissing: (waited) => waited.filter(isUnreadable) });
}

/** Fetches what the cache lacks of `keys`, all at once, but no LFS object. With nothing missing, nothing connects. */
export async function ensureRevisions(repo: Repo, keys: Iterable<FileKey>, context: Context): Promise<void> {
  const needed = [...keys];
  const missing = repo.files.missing(needed);
  if (needed.length > 0) serviceFor(repo)?.noteReads(repo, needed.length, missing.length);
  await fetchFiles(repo, missing, context);
}

/** Fetches what it takes to read `keys`: first the revisions, and then the LFS objects that they point to. */
export async function ensureFiles(repo: Repo, keys: readonly FileKey[], context: Context): Promise<void> {
  await ensureRevisions(repo, keys, context);
  await ensureLfsObjects(repo, lfsObjectsOf(repo.files.flaggedRevisions(keys)), context);
}

/** Like `ensureFiles`, before files are changed: it fails now on any revision that a flag processor would refuse later. */
export async function ensureReadable(repo: Repo, keys: readonly FileKey[], context: Context): Promise<void> {
  await ensureRevisions(repo, keys, context);
  const flagged = repo.files.flaggedRevisions(keys);
  for (const revision of flagged) if (!pointerOf(revision)) repo.files.applyFlagProcessors(revision);
  await ensureLfsObjects(repo, lfsObjectsOf(flagged), context);
}
