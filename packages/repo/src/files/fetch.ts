import { describeKey, registerClone } from '@shoal/cache';
import { type Context, type FileKey, fileKeyId, isShoalError, Progress, ShoalError } from '@shoal/core';
import { auditPath } from '@shoal/worktree';
import type { Repo } from '../repo.ts';
import { serviceFor } from '../service.ts';
import { countFetch } from './count.ts';
import { download } from './download.ts';
import { type Destination, Pipeline } from './pipeline.ts';
import { borrowTexts, claimFiles, fetchElsewhere } from './share.ts';

/** Fetches what the cache lacks of `keys`, all at once. With nothing missing, nothing connects. */
export async function ensureFiles(repo: Repo, keys: Iterable<FileKey>, context: Context): Promise<void> {
  const needed = [...keys];
  let missing = repo.files.missing(needed);
  if (needed.length > 0) serviceFor(repo)?.noteReads(repo, needed.length, missing.length);
  while (missing.length > 0) {
    missing = await fetchElsewhere(repo, missing, context);
    using claim = await claimFiles(repo, missing, context);
    if (claim) return await fetchFiles(repo, missing, context);
    missing = repo.files.missing(missing);
  }
}

/** Fetches `keys` in this process into new packs, whatever the cache holds. What arrives before a failure is kept. */
export async function fetchFiles(
  repo: Repo,
  keys: readonly FileKey[],
  context: Context,
  destination?: Destination,
): Promise<void> {
  if (keys.length === 0) return;
  for (const { path } of keys) auditPath(path);
  const { config, resources } = repo;
  const server = repo.fileServer();
  const started = performance.now();
  registerClone(repo.files.cache.location, repo.root);

  using progress = new Progress(context, 'fetching', 'files', keys.length);
  const pipeline = new Pipeline(repo, resources.runnerFor(keys.length, config), progress, destination);
  try {
    const peer = await resources.peer(server, config, context);
    await download(peer, keys, config, context, (files) => pipeline.add(files));
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote')) throw error;
    const count = keys.length - pipeline.received;
    throw new ShoalError(
      error.code,
      `cannot fetch ${count} file${count === 1 ? '' : 's'} from ${server.display}: ${error.message}`,
      {
        hint: error.hint ?? 'what did arrive is cached; run the command again when the server is back',
        cause: error,
      },
    );
  } finally {
    countFetch(repo, pipeline.received, started, context);
    await pipeline.finish();
  }
}

/**
 * The stored texts of `keys`, in order, after one fetch of what is missing. Only reading shows that a cached revision is
 * damaged or gone. Then one more fetch mends it, together with all later ones that are.
 */
export async function* readFiles<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, Buffer]> {
  const borrowed = await borrowTexts(repo, keys, context);
  await ensureFiles(
    repo,
    keys.filter((_, index) => !borrowed[index]),
    context,
  );
  for (const [index, key] of keys.entries()) {
    let text = borrowed[index] ?? repo.files.read(key);
    if (!text) {
      repo.files.cache.refresh();
      const unreadable = keys.slice(index).filter((later) => !repo.files.read(later));
      await fetchFiles(repo, [...new Map(unreadable.map((later) => [fileKeyId(later), later])).values()], context);
      text = repo.files.read(key);
    }
    if (!text) throw new ShoalError('io', `${describeKey(key)} vanished from the cache as soon as it was fetched`);
    yield [key, text];
  }
}
