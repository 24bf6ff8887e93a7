import { registerClone } from '@shoal/cache';
import { type Context, describeKey, type FileKey, fileKeyId, isShoalError, Progress, ShoalError } from '@shoal/core';
import type { FileForm } from '@shoal/wire';
import { auditPath } from '@shoal/worktree';
import { checkObject } from '../lfs/stream.ts';
import { ensureObjects, objectsOf } from '../lfs/transfer.ts';
import { logEvent } from '../programs/log-event.ts';
import type { Repo } from '../repo.ts';
import { serviceFor } from '../service.ts';
import { countFetch } from './count.ts';
import { download } from './download.ts';
import { type Destination, Pipeline } from './pipeline.ts';
import { pointerOf, type StoredRevision } from './revisions.ts';
import { borrowTexts, claimFiles, fetchElsewhere } from './share.ts';
import { TeamCache } from './team.ts';

/** Fetches what it takes to read `keys`: first the revisions, and then the LFS objects that they point to. */
export async function ensureFiles(repo: Repo, keys: readonly FileKey[], context: Context): Promise<void> {
  await ensureRevisions(repo, keys, context);
  await ensureObjects(repo, objectsOf(repo.files.standIns(keys)), context);
}

/** Like `ensureFiles`, for one who is about to change files: it fails now on what a processor would refuse later. */
export async function ensureReadable(repo: Repo, keys: readonly FileKey[], context: Context): Promise<void> {
  await ensureRevisions(repo, keys, context);
  const standIns = repo.files.standIns(keys);
  for (const revision of standIns) if (!pointerOf(revision)) repo.files.cook(revision);
  await ensureObjects(repo, objectsOf(standIns), context);
}

/** Fetches what the cache lacks of `keys`, all at once, but no LFS object. With nothing missing, nothing connects. */
export async function ensureRevisions(repo: Repo, keys: Iterable<FileKey>, context: Context): Promise<void> {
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

  await using _signals = context.catchSignals?.();
  using progress = new Progress(context, 'fetching', 'files', keys.length);
  const pipeline = new Pipeline(repo, resources.runnerFor(keys.length, config), progress, destination);
  await using team = await TeamCache.open(repo, context);
  let missed = keys;
  try {
    if (team) missed = await team.get(keys, pipeline);
    if (missed.length > 0) await askServer(repo, missed, pipeline, context);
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
    const counts = {
      fetched_files: pipeline.received,
      total_to_fetch: keys.length,
      duration: (performance.now() - started) / 1000,
    };
    logEvent(config, 'remotefilefetchlog', pipeline.received < keys.length ? 'Fail\n' : 'Success\n', counts);
    await pipeline.finish();
  }
  await team?.set(missed);
}

async function askServer(repo: Repo, keys: readonly FileKey[], pipeline: Pipeline, context: Context): Promise<void> {
  const { config } = repo;
  // What the server has to say must not end up in the output of `cat` or `diff`.
  const aside: Context = {
    ...context,
    emit: (event) => context.emit(event.kind === 'status' ? { ...event, kind: 'warning' } : event),
  };
  const peer = await repo.resources.peer(repo.fileServer(), config, aside);
  const ask = (some: readonly FileKey[], form: FileForm) =>
    download(peer, some, config, aside, {
      form,
      deliver: (files) => pipeline.add(files, form),
      censored: (key) => repo.files.censored.add(fileKeyId(key)),
    });
  if (peer.capabilities.packEpoch === undefined || !config.get('shoal.packs')) return ask(keys, 'blob');
  await ask(keys, 'record');
  // A proxy would give the same bad record for ever. Blobs come from the server itself.
  await ask(await pipeline.takeRejected(), 'blob');
}

/**
 * The revisions `keys`, in order, after one fetch of what is missing. Only reading shows that a cached revision is
 * damaged or gone. Then one more fetch mends it, together with all later ones that are.
 */
export async function* readRevisions<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, StoredRevision]> {
  const borrowed = await borrowTexts(repo, keys, context);
  await ensureRevisions(
    repo,
    keys.filter((_, index) => !borrowed[index]),
    context,
  );
  for (const [index, key] of keys.entries()) {
    const bytes = borrowed[index];
    let revision = bytes
      ? { path: key.path, node: key.node, raw: { flags: 0, bytes }, parents: undefined }
      : repo.files.readStored(key);
    // The cache may be deleted once more while it is filled again.
    for (let tries = 0; !revision && tries < 2; tries++) {
      repo.files.cache.refresh();
      const unreadable = keys.slice(index).filter((later) => !repo.files.readStored(later));
      await fetchFiles(repo, [...new Map(unreadable.map((later) => [fileKeyId(later), later])).values()], context);
      revision = repo.files.readStored(key);
    }
    if (!revision) throw new ShoalError('io', `${describeKey(key)} vanished from the cache as soon as it was fetched`);
    yield [key, revision];
  }
}

/** Like `readRevisions`, for one who will cook them: at the first pointer, the objects of all of them are downloaded. */
export async function* readWithObjects<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, StoredRevision]> {
  let hasObjects = false;
  for await (const found of readRevisions(repo, keys, context)) {
    if (!hasObjects && found[1].raw.flags !== 0) {
      await ensureObjects(repo, objectsOf(repo.files.standIns(keys)), context);
      hasObjects = true;
    }
    yield found;
  }
}

/** The cooked texts of `keys`, with their copy headers. */
export async function* readFiles<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, Buffer]> {
  for await (const [key, revision] of readWithObjects(repo, keys, context))
    yield [key, await cookedText(repo, revision, context)];
}

/** It downloads the revision's object if that is missing or damaged. */
export async function cookedText(repo: Repo, revision: StoredRevision, context: Context): Promise<Buffer> {
  const pointer = pointerOf(revision);
  try {
    return repo.files.cook(revision);
  } catch (error) {
    if (!pointer || !isShoalError(error, 'corrupt', 'not-found')) throw error;
    await checkObject(repo, revision, pointer, context);
    return repo.files.cook(revision);
  }
}
