/** Reads LFS objects of any size in little memory, checked against their revisions' nodes. */
import {
  type Context,
  describeKey,
  type Node,
  parseNode,
  ShoalError,
  startRevisionHash,
  toStoredText,
} from '@shoal/core';
import { type LfsPointer, lfsObjectOfFile, objectError, readFileChunks } from '@shoal/lfs';
import type { Repo, StoredRevision } from '@shoal/repo';
import { type FileStamp, modeOfFlag, moveIntoPlace, type Placement } from '@shoal/worktree';
import { ensureLfsObjects } from './transfer.ts';

/** Hashes contents that come in pieces as their revision's node does: after the header that they would be stored with. */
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
 * Hands `use` the pieces of a revision's object, which end in an error if it is not that revision. A damaged copy of what
 * a server has is then downloaded anew, and `use` gets a second try.
 */
async function withObject<Result>(
  repo: Repo,
  revision: StoredRevision,
  pointer: LfsPointer,
  context: Context,
  use: (pieces: AsyncIterable<Buffer>) => Promise<Result>,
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
      return await use(checked(file));
    } catch (error) {
      if (error !== mismatch || (await lfsObjectOfFile(file, context.signal)).oid === object.oid) throw error;
      if (isRetry || !store.discard(object.oid, file)) throw objectError(object, 'corrupt', `is damaged: ${file}`);
    }
  }
}

/** Makes sure that the store has the object, and that it is the revision. */
export function checkObject(
  repo: Repo,
  revision: StoredRevision,
  pointer: LfsPointer,
  context: Context,
): Promise<void> {
  return withObject(repo, revision, pointer, context, async (pieces) => {
    for await (const _ of pieces);
  });
}

/** The file gets its name only once it is whole and checked. */
export function writeObject(
  repo: Repo,
  revision: StoredRevision,
  pointer: LfsPointer,
  placement: Placement,
  context: Context,
): Promise<FileStamp> {
  return withObject(repo, revision, pointer, context, async (pieces) => {
    using draft = repo.files.objects.own.createTemporary(modeOfFlag(placement.flag));
    for await (const piece of pieces) draft.write(piece);
    draft.close(false);
    return moveIntoPlace(repo.root, placement, draft.file);
  });
}
