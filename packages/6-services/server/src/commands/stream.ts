/**
 * Stream clones. The wire package lays out version 1. Version 2 is a bundle part, with for each file:
 *
 *     `s`  name length (varint)  size (varint)  name  bytes
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, ignoringIoErrors, readAt, ShoalError, textFromLatin1 } from '@shoal/core';
import { type Repo, runOperation, streamFormats } from '@shoal/repo';
import { encodeVarint, inChunks, type NewPart, percentEncodeText, type WireArguments } from '@shoal/wire';
import type { StreamReply, WireCall } from '../call.ts';
import { servedView } from '../served-view.ts';
import { StreamSelection } from './stream-selection.ts';

interface SnapshotFile {
  readonly name: string;
  readonly streamName: string;
  readonly file: string;
  readonly size: number;
  readonly ino: number;
  readonly fd: number | undefined;
}

const PIECE_SIZE = 1 << 20;
/**
 * This many of the last files, which include the changelog, are opened under the lock. Most pushes replace the
 * changelog's index, and an open file keeps its old contents.
 */
const MAX_HELD_OPEN = 16;
const FORBIDDEN = '1\n';

/**
 * A stream clone copies whole revlogs, so it cannot leave filtered changesets out. A shallow clone's own file
 * revisions are in no revlog, and a narrow clone lacks some revlogs. It also needs a writable store, to take the lock.
 */
export function canStream(repo: Repo): boolean {
  const isWritable = ignoringIoErrors(() => fs.accessSync(repo.layout.store, fs.constants.W_OK) ?? true);
  return (
    repo.config.get('server.uncompressed') &&
    repo.store.isStreamable &&
    !repo.isShallow &&
    !repo.isNarrow &&
    isWritable === true &&
    !servedView(repo).isFiltered
  );
}

/** The store's files at one moment. */
export class StoreSnapshot implements Disposable {
  private constructor(private readonly files: readonly SnapshotFile[]) {}

  /** `undefined` if the repository cannot be streamed. `others` are further files of the store. */
  static async take(
    { repo, context }: WireCall,
    selection: StreamSelection,
    others: readonly string[] = [],
  ): Promise<StoreSnapshot | undefined> {
    if (!canStream(repo)) return undefined;
    await selection.prepare(context.signal);
    return runOperation(repo, { locks: 'store' }, context, async () => {
      if (!canStream(repo)) return undefined;
      const chosen = [
        ...others.map((name) => ({ name, streamName: name, locate: () => join(repo.layout.store, name) })),
        ...(await selection.list(context.signal)),
      ];
      return new StoreSnapshot(
        chosen.flatMap(({ name, streamName, locate }, index) => {
          const file = locate();
          const stats = ifExists(() => fs.statSync(file, { throwIfNoEntry: false }));
          if (!stats?.size) return [];
          const isHeld = index < others.length || index >= chosen.length - MAX_HELD_OPEN;
          return {
            name,
            streamName,
            file,
            size: stats.size,
            ino: stats.ino,
            fd: isHeld ? fs.openSync(file, 'r') : undefined,
          };
        }),
      );
    });
  }

  get counts(): { filecount: string; bytecount: string } {
    return {
      filecount: String(this.files.length),
      bytecount: String(this.files.reduce((sum, { size }) => sum + size, 0)),
    };
  }

  *pieces(headerOf: (file: SnapshotFile) => Buffer): Generator<Buffer> {
    for (const listed of this.files) {
      const { name, file, size, ino } = listed;
      const fd = listed.fd ?? fs.openSync(file, 'r');
      try {
        if (fs.fstatSync(fd).ino !== ino)
          throw new ShoalError('state', `${textFromLatin1(name)} was rewritten during the stream clone`, {
            hint: 'try again',
          });
        yield headerOf(listed);
        for (let at = 0; at < size; at += PIECE_SIZE) yield readAt(fd, at, Math.min(size - at, PIECE_SIZE), file);
      } finally {
        if (listed.fd === undefined) fs.closeSync(fd);
      }
    }
  }

  [Symbol.dispose](): void {
    for (const { fd } of this.files) if (fd !== undefined) fs.closeSync(fd);
  }
}

/** `args` select the revlogs. Without any, all go. */
export function streamOut(call: WireCall, args: WireArguments): StreamReply {
  const selection = new StreamSelection(call.repo, args);
  async function* chunks(): AsyncGenerator<Buffer> {
    using snapshot = await StoreSnapshot.take(call, selection);
    if (!snapshot) return yield Buffer.from(FORBIDDEN);
    const { filecount, bytecount } = snapshot.counts;
    yield Buffer.from(`0\n${filecount} ${bytecount}\n`);
    yield* inChunks(snapshot.pieces(({ streamName, size }) => Buffer.from(`${streamName}\0${size}\n`, 'latin1')));
  }
  return { chunks: chunks() };
}

export function streamOutShallow(call: WireCall, args: WireArguments): StreamReply {
  return streamOut(call, { ...args, shallow: '1' });
}

export function streamPart(repo: Repo, snapshot: StoreSnapshot): NewPart {
  const requirements = percentEncodeText(streamFormats(repo.requirements.read()).join());
  const headerOf = ({ name, size }: SnapshotFile) =>
    Buffer.concat([Buffer.from('s'), encodeVarint(name.length), encodeVarint(size), Buffer.from(name, 'latin1')]);
  return { type: 'stream2', parameters: { requirements, ...snapshot.counts }, payload: snapshot.pieces(headerOf) };
}
