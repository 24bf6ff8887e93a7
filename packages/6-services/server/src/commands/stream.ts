/**
 * Stream clones. The wire package lays out version 1. Version 2 is a bundle part, with for each file:
 *
 *     `s`  name length (varint)  size (varint)  name  bytes
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, ignoringIoErrors, type RepoPath, readAt, ShoalError, textFromLatin1 } from '@shoal/core';
import type { NarrowSpec } from '@shoal/match';
import { type Repo, runOperation, streamFormats } from '@shoal/repo';
import type { Store } from '@shoal/revlog';
import { inChunks, type NewPart, percentEncodeText, type WireArguments } from '@shoal/wire';
import type { StreamReply, WireCall } from '../call.ts';
import { servedView } from '../served-view.ts';
import { EVERY_REVLOG, revlogsWithin } from './narrow.ts';
import { ShallowMatcher } from './shallow-matcher.ts';

interface SnapshotFile {
  readonly name: string;
  readonly streamName: string;
  readonly file: string;
  readonly size: number;
  readonly ino: number;
  readonly fd: number | undefined;
}

interface SnapshotRequest {
  /** For a shallow client. */
  readonly patterns?: ShallowMatcher | undefined;
  readonly narrow?: NarrowSpec | undefined;
  /** Further files of the store. */
  readonly others?: readonly string[];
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

  /** `undefined` if the repository cannot be streamed. */
  static async take(
    { repo, context }: WireCall,
    { patterns, narrow, others = [] }: SnapshotRequest,
  ): Promise<StoreSnapshot | undefined> {
    if (!canStream(repo)) return undefined;
    if (narrow && !repo.config.get('experimental.server.stream-narrow-clones'))
      throw new ShoalError('unsupported', 'server does not support narrow stream clones');
    const { files, sendsTree } = narrow ? revlogsWithin(narrow) : EVERY_REVLOG;
    const wantsFilelog = (path: RepoPath) => files.matches(path) && (patterns?.wantsFilelog(path) ?? true);
    // Patterns may be slow, so they are matched before the lock is taken. The second pass covers only files that a push
    // added meanwhile.
    await patterns?.prepare(() => storedFiles(repo.store), context.signal);
    return runOperation(repo, { locks: 'store' }, context, async () => {
      if (!canStream(repo)) return undefined;
      await patterns?.prepare(() => storedFiles(repo.store), context.signal);
      const chosen = [
        ...others.map((name) => ({ name, streamName: name, locate: () => join(repo.layout.store, name) })),
        ...repo.store.revlogFiles(wantsFilelog, sendsTree),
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

export function storedFiles(store: Store): Set<RepoPath> {
  const paths = new Set<RepoPath>();
  store.revlogFiles((path) => {
    paths.add(path);
    return false;
  });
  return paths;
}

export function streamOut(call: WireCall, patterns?: ShallowMatcher): StreamReply {
  async function* chunks(): AsyncGenerator<Buffer> {
    using snapshot = await StoreSnapshot.take(call, { patterns });
    if (!snapshot) return yield Buffer.from(FORBIDDEN);
    const { filecount, bytecount } = snapshot.counts;
    yield Buffer.from(`0\n${filecount} ${bytecount}\n`);
    yield* inChunks(snapshot.pieces(({ streamName, size }) => Buffer.from(`${streamName}\0${size}\n`, 'latin1')));
  }
  return { chunks: chunks() };
}

export function streamOutShallow(call: WireCall, args: WireArguments): StreamReply {
  return streamOut(call, new ShallowMatcher(call.repo, args));
}

export function streamPart(repo: Repo, snapshot: StoreSnapshot): NewPart {
  const requirements = percentEncodeText(streamFormats(repo.requirements.read()).join());
  const headerOf = ({ name, size }: SnapshotFile) =>
    Buffer.concat([Buffer.from('s'), varint(name.length), varint(size), Buffer.from(name, 'latin1')]);
  return { type: 'stream2', parameters: { requirements, ...snapshot.counts }, payload: snapshot.pieces(headerOf) };
}

/** Seven bits to a byte, the lowest first. The top bit says that more follow. */
function varint(value: number): Buffer {
  const base = 0x80;
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= base; rest = Math.floor(rest / base)) bytes.push(base + (rest % base));
  return Buffer.from([...bytes, rest]);
}
