/** Reads LFS objects of any size in little memory, checked against their revisions' nodes. */

import {
  type Context,
  describeKey,
  ignoringIoErrors,
  type Node,
  parseNode,
  ShoalError,
  startRevisionHash,
  toStoredText,
} from '@shoal/core';
import { type LfsPointer, lfsObjectOfFile, objectError, readFileChunks } from '@shoal/lfs';
import type { Repo, StoredRevision } from '@shoal/repo';
import { type FileStamp, type FileWrite, modeOfFlag, ReflinkFolder } from '@shoal/worktree';
import { temporaryFile } from '../large/draft.ts';
import { ensureLfsObjects } from './transfer.ts';

/**
 * Computes a revision's node from contents that arrive in pieces. The copy header is hashed before them, as it would be
 * stored.
 */
export class NodeHash {
  private readonly hash;
  private isStarted = false;

  constructor(
    [p1, p2]: readonly [Node, Node],
    private readonly source: LfsPointer['source'],
  ) {
    this.hash = startRevisionHash(p1, p2);
  }

  add(piece: Buffer): void {
    this.hash.update(this.isStarted ? piece : toStoredText(piece, this.source));
    this.isStarted = true;
  }

  finish(): Node {
    this.add(Buffer.alloc(0));
    return parseNode(this.hash.digest('hex'), 'hash');
  }
}

/**
 * Gives `use` the file of a revision's LFS object, and a way to stream it or a copy of it. The stream ends in an error
 * if the contents do not hash to the node. If the local copy is damaged and a server has the object, it is downloaded
 * again and `use` runs once more.
 */
async function withObject<Result>(
  repo: Repo,
  revision: StoredRevision,
  pointer: LfsPointer,
  context: Context,
  use: (file: string, read: (from: string) => AsyncIterable<Buffer>) => Promise<Result>,
): Promise<Result> {
  const object = { ...pointer, key: revision };
  const store = repo.files.objects;
  for (let isRetry = false; ; isRetry = true) {
    if (!store.find(object)) await ensureLfsObjects(repo, [object], context);
    const file = store.findAndTouch(object);
    if (!file) throw objectError(object, 'io', 'vanished as soon as it was downloaded');
    const mismatch = new ShoalError('corrupt', `integrity check failed on ${describeKey(revision)}`);
    async function* checked(from: string): AsyncGenerator<Buffer> {
      const hash = revision.parents && new NodeHash(revision.parents, pointer.source);
      for await (const piece of readFileChunks(from, context.signal)) {
        hash?.add(piece);
        yield piece;
      }
      if (hash?.finish() !== revision.node) throw mismatch;
    }
    try {
      return await use(file, checked);
    } catch (error) {
      if (error !== mismatch || (await lfsObjectOfFile(file, context.signal)).oid === object.oid) throw error;
      if (isRetry || !store.discard(object.oid, file)) throw objectError(object, 'corrupt', `is damaged: ${file}`);
    }
  }
}

/** Downloads the object if it is missing, and checks it against the revision's node. */
export function checkObject(
  repo: Repo,
  revision: StoredRevision,
  pointer: LfsPointer,
  context: Context,
): Promise<void> {
  return withObject(repo, revision, pointer, context, async (file, read) => {
    for await (const _ of read(file));
  });
}

/** A smaller object is copied sooner than a folder is made for its reflink. */
const SMALLEST_REFLINK = 64 << 10;
/** One failure is enough to stop trying. */
const lacksReflinks = new WeakSet<Repo>();

/** Makes a temporary reflink or copy of an LFS object, and moves it into the working copy once it is complete and checked. */
export function writeObject(
  repo: Repo,
  revision: StoredRevision,
  pointer: LfsPointer,
  placement: FileWrite,
  context: Context,
): Promise<FileStamp> {
  return withObject(repo, revision, pointer, context, async (file, read) => {
    if (pointer.size >= SMALLEST_REFLINK && repo.config.get('shoal.reflinks') && !lacksReflinks.has(repo)) {
      using reflinks = ignoringIoErrors(() => new ReflinkFolder(temporaryFile(repo)));
      const [copy] = reflinks?.add([{ file, flag: placement.flag }]) ?? [];
      if (copy !== undefined) {
        for await (const _ of read(copy));
        return repo.workingCopy.moveIntoPlace(placement, copy);
      }
      lacksReflinks.add(repo);
    }
    using draft = repo.files.objects.own.createTemporary(modeOfFlag(placement.flag));
    for await (const piece of read(file)) draft.write(piece);
    draft.close(false);
    return repo.workingCopy.moveIntoPlace(placement, draft.file);
  });
}
