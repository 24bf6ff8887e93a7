/** Moves LFS objects between a clone and its LFS store. */
import { type Context, type FileKey, formatSize, isShoalError, isSystemError, Progress, ShoalError } from '@shoal/core';
import {
  LfsObjectHasher,
  type LfsRemote,
  type ObjectWithKey,
  objectError,
  openLfsRemote,
  readFileChunks,
} from '@shoal/lfs';
import { enableExtension, LFS, pointerOf, type Repo, type StoredRevision } from '@shoal/repo';

/** The objects that `revisions` point to, each once. */
export function lfsObjectsOf(revisions: readonly Omit<StoredRevision, 'parents'>[]): ObjectWithKey[] {
  const named = revisions.flatMap((revision) => {
    const pointer = pointerOf(revision);
    const key: FileKey = { path: revision.path, node: revision.node };
    return pointer ? [[`${pointer.oid} ${pointer.size}`, { ...pointer, key }] as const] : [];
  });
  return [...new Map(named).values()];
}

/**
 * Adds the `lfs` requirement and extension. Failure to write them is ignored, so that a read-only clone can still be
 * read.
 */
export function requireLfs({ layout, requirements }: Repo): void {
  if (requirements.has(LFS)) return;
  try {
    enableExtension(layout, 'lfs', 'shared');
    requirements.set(LFS, true);
  } catch (error) {
    if (!isSystemError(error, 'EACCES', 'EROFS') && !isShoalError(error, 'io')) throw error;
  }
}

/**
 * Downloads the missing `objects` in one batch. If `place` is `cache`, they go only to the user's cache and the clone
 * is not changed.
 */
export async function ensureLfsObjects(
  repo: Repo,
  objects: readonly ObjectWithKey[],
  context: Context,
  place: 'clone' | 'cache' = 'clone',
): Promise<void> {
  if (objects.length === 0) return;
  if (place === 'clone') requireLfs(repo);
  const store = repo.files.objects;
  const missing = objects.filter((object) => !store.find(object));
  const [first] = missing;
  if (!first) return;
  using remote = await connect(repo, repo.config.paths('default')[0]?.location);
  if (!remote) throw objectError(first, 'not-found', 'is not here, and lfs.url is null://');
  using progress = new Progress(context, 'lfs downloading', 'bytes', sizeOf(missing));
  async function* counted(object: ObjectWithKey, pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const piece of pieces) {
      size += piece.length;
      if (size > object.size)
        throw objectError(object, 'corrupt', `is larger than the ${object.size} bytes that its pointer says`);
      progress.advance(piece.length);
      repo.resources.countFetchedBytes(piece.length);
      yield piece;
    }
  }
  const receive = (object: ObjectWithKey, pieces: AsyncIterable<Buffer>) =>
    store.receive(counted(object, pieces), place, ({ oid, size }) => {
      if (size !== object.size)
        throw objectError(object, 'corrupt', `has ${size} bytes, and its pointer says ${object.size}`);
      if (oid !== object.oid) throw objectError(object, 'corrupt', 'came with the wrong SHA-256');
    });
  await remote.download(missing, receive, context);
  context.emit({ kind: 'note', text: `lfs: downloaded ${missing.length} files (${formatSize(sizeOf(missing))})` });
}

/**
 * Uploads the `objects` that the remote LFS store lacks. Unless `lfs.url` is set, that is the store of the repository
 * `server`.
 */
export async function uploadLfsObjects(
  repo: Repo,
  objects: readonly ObjectWithKey[],
  server: string | undefined,
  context: Context,
): Promise<void> {
  if (objects.length === 0) return;
  using remote = await connect(repo, server ?? repo.config.paths('default')[0]?.location);
  if (!remote) return;
  const store = repo.files.objects;
  using progress = new Progress(context, 'lfs uploading', 'bytes', sizeOf(objects));
  /** The last piece is held back until the hash is known, so that no store gets a damaged object whole. */
  async function* send(object: ObjectWithKey): AsyncGenerator<Buffer> {
    const file = store.findAndTouch(object);
    if (!file) throw objectError(object, 'not-found', 'is neither in this clone nor on the server');
    const description = new LfsObjectHasher();
    for await (const piece of readFileChunks(file, context.signal)) {
      if (description.add(piece).size === object.size && description.finish().oid !== object.oid)
        throw new ShoalError('corrupt', objectError(object, 'corrupt', 'is damaged').message, {
          hint: "run 'shoal verify'",
        });
      progress.advance(piece.length);
      yield piece;
    }
  }
  const sent = await remote.upload(objects, send, context);
  for (const { oid } of objects) store.markRemote(oid);
  if (sent.length > 0)
    context.emit({ kind: 'status', text: `lfs: uploaded ${sent.length} files (${formatSize(sizeOf(sent))})` });
}

function connect({ config, layout, resources }: Repo, server: string | undefined): Promise<LfsRemote | undefined> {
  return openLfsRemote({ ...resources.httpOptions, config, layout, server });
}

function sizeOf(objects: readonly ObjectWithKey[]): number {
  return objects.reduce((sum, { size }) => sum + size, 0);
}
