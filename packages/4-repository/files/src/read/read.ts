import { LargeText } from '@shoal/cache';
import { type Context, describeKey, type FileKey, fileKeyId, isShoalError, ShoalError } from '@shoal/core';
import { pointerOf, type Repo, type StoredRevision } from '@shoal/repo';
import { ensureRevisions, fetchUnreadable } from '../fetch/fetch.ts';
import { checkObject } from '../lfs/stream.ts';
import { ensureLfsObjects, lfsObjectsOf } from '../lfs/transfer.ts';

/**
 * Reads the revisions `keys` in order, after one fetch of those that are missing. If a cached revision turns out to be
 * damaged or gone, one more fetch replaces it and all later ones that are.
 */
export function readRevisions<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, StoredRevision]> {
  return readEach(repo, keys, context, (key) => repo.files.readStored(key));
}

/** A revision in memory, or one that is too large for that. */
export type OpenRevision = StoredRevision | LargeText;

/** `undefined` if it must be fetched. */
export function openRevision({ files }: Repo, key: FileKey): OpenRevision | undefined {
  return files.openLarge(key) ?? files.readStored(key);
}

/** Like `readRevisions`, but leaves large texts on disk. */
export function openRevisions<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, OpenRevision]> {
  return readEach(repo, keys, context, (key) => openRevision(repo, key));
}

async function* readEach<Key extends FileKey, Revision>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
  read: (key: FileKey) => Revision | undefined,
): AsyncGenerator<readonly [Key, Revision]> {
  await ensureRevisions(repo, keys, context);
  for (const [index, key] of keys.entries()) {
    let revision = read(key);
    // There are two tries, because the cache may be deleted again while it is being refilled.
    for (let tries = 0; !revision && tries < 2; tries++) {
      repo.files.cache.refresh();
      const unreadable = keys.slice(index).filter((later) => !read(later));
      await fetchUnreadable(repo, [...new Map(unreadable.map((later) => [fileKeyId(later), later])).values()], context);
      revision = read(key);
    }
    if (!revision) throw new ShoalError('io', `${describeKey(key)} vanished from the cache as soon as it was fetched`);
    yield [key, revision];
  }
}

/** Like `readRevisions`, for a caller that needs the texts: the first pointer starts one download of all LFS objects. */
export function readWithObjects<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, StoredRevision]> {
  return withObjects(repo, keys, context, readRevisions(repo, keys, context));
}

/** Like `readWithObjects`, but leaves large texts on disk. */
export function openWithObjects<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, OpenRevision]> {
  return withObjects(repo, keys, context, openRevisions(repo, keys, context));
}

async function* withObjects<Found extends readonly [FileKey, OpenRevision]>(
  repo: Repo,
  keys: readonly FileKey[],
  context: Context,
  revisions: AsyncIterable<Found>,
): AsyncGenerator<Found> {
  let hasObjects = false;
  for await (const found of revisions) {
    const [, revision] = found;
    if (!hasObjects && !(revision instanceof LargeText) && revision.raw.flags !== 0) {
      await ensureLfsObjects(repo, lfsObjectsOf(repo.files.flaggedRevisions(keys)), context);
      hasObjects = true;
    }
    yield found;
  }
}

/** The texts of `keys` after their flag processors, with their copy headers. */
export async function* readFiles<Key extends FileKey>(
  repo: Repo,
  keys: readonly Key[],
  context: Context,
): AsyncGenerator<readonly [Key, Buffer]> {
  for await (const [key, revision] of readWithObjects(repo, keys, context))
    yield [key, await processedText(repo, revision, context)];
}

/** Applies the flag processors, and downloads the revision's LFS object if that is missing or damaged. */
export async function processedText(repo: Repo, revision: StoredRevision, context: Context): Promise<Buffer> {
  const pointer = pointerOf(revision);
  try {
    return repo.files.applyFlagProcessors(revision);
  } catch (error) {
    if (!pointer || !isShoalError(error, 'corrupt', 'not-found')) throw error;
    await checkObject(repo, revision, pointer, context);
    return repo.files.applyFlagProcessors(revision);
  }
}
