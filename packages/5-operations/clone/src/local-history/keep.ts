import { hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { makeCacheFolder, makeRoomForSnapshot, snapshotFile, temporarySnapshot } from '@shoal/cache';
import { type Context, checkpoint, ignoringIoErrors, ShoalError, toRev } from '@shoal/core';
import { cacheLocation, type Repo } from '@shoal/repo';
import type { RemoteUrl } from '@shoal/wire';
import type { CopiedHistory } from './copy.ts';
import { extentOf, wantedRevlogs } from './extent.ts';
import { encodeTrailer, type HistoryRecord, type RecordedRevlog, Snapshot } from './snapshot.ts';
import { CHANGELOG, CloneSource, ifUsable, isLocalFailure, MANIFEST } from './source.ts';
import { startDigest, transfer } from './transfer.ts';

/** A history that is below both of these is as quick to fetch as to copy. */
const SMALL_HISTORY = { changesets: 50, bytes: 128 << 10 };
/** A snapshot is written anew once it lacks this share of the history. */
const LARGEST_LAG = 1 / 256;
const LARGEST_SHARE_OF_CACHE = 1 / 4;
/** The checkout runs meanwhile, and gets its turn after this many bytes. */
const BYTES_PER_TURN = 1 << 20;
const MODE = 0o644;

export interface KeepRequest extends Pick<CopiedHistory, 'matched'> {
  readonly url: RemoteUrl;
  /** Whether the clone has all that the server serves. */
  readonly isWhole: boolean;
}

/** Leaves a new clone's public history in the cache. That is optional, so a failure is only noted. */
export async function keepHistory(repo: Repo, request: KeepRequest, context: Context): Promise<void> {
  try {
    const sizeOf = (name: string) => ignoringIoErrors(() => fs.statSync(join(repo.layout.store, name)).size) ?? 0;
    const [changelogSize = 0, manifestSize = 0] = [CHANGELOG, MANIFEST].map(
      (name) => sizeOf(`${name}.i`) + sizeOf(`${name}.d`),
    );
    const isShort = repo.store.changelog.length < SMALL_HISTORY.changesets;
    if (isShort && changelogSize + manifestSize < SMALL_HISTORY.bytes) return;
    // Only the first file can be reflinked.
    await renewSnapshot(
      repo,
      request,
      changelogSize > manifestSize ? [CHANGELOG, MANIFEST] : [MANIFEST, CHANGELOG],
      context,
    );
  } catch (error) {
    if (context.signal.aborted) return;
    if (!isLocalFailure(error)) throw error;
    context.emit({ kind: 'note', text: `cannot keep the history in the cache: ${error.message}` });
  }
}

async function renewSnapshot(
  repo: Repo,
  request: KeepRequest,
  tops: readonly string[],
  context: Context,
): Promise<void> {
  const { config } = repo;
  const { host, address } = request.url;
  const location = cacheLocation(config);
  const source = new CloneSource(repo.root, config);
  const { compression, generalDelta, sparse, treeManifests = false } = source.format;
  const kind = { host, address, format: { compression, generalDelta, sparse, treeManifests }, extent: extentOf(repo) };
  const changelog = repo.store.changelog;
  const key = hash('sha1', JSON.stringify([process.getuid?.(), kind]));
  const firstNode = changelog.node(toRev(0));
  const file = snapshotFile(location, firstNode, key);
  const publicCount = source.phaseRoots(changelog).reduce<number>((low, rev) => Math.min(low, rev), changelog.length);
  const { matched } = request;
  if (matched) ignoringIoErrors(() => fs.utimesSync(matched.label, new Date(), new Date()));
  if (!isDue(repo, file, publicCount, request)) return;

  const { cacheLimit, cacheSize } = await import('@shoal/maintenance');
  const limit = cacheLimit(config, () => cacheSize(config));
  if (limit.setting === 'shoal.diskreserve') throw new ShoalError('io', 'the disk is short of space');
  makeRoomForSnapshot(location, firstNode, key);
  const temporary = temporarySnapshot(location);
  const names = [...tops, ...source.names().filter(wantedRevlogs(repo).revlog)];
  try {
    for (let changesets = publicCount; changesets > 0; ) {
      makeCacheFolder(location, dirname(file));
      fs.writeFileSync(temporary, '', { mode: MODE });
      const room = limit.bytes * LARGEST_SHARE_OF_CACHE;
      const revlogs = await writeRevlogs(temporary, { source, names, changesets, room }, context);
      if (typeof revlogs === 'number') {
        changesets = revlogs;
        continue;
      }
      const record: HistoryRecord = { ...kind, changesets, tip: changelog.node(toRev(changesets - 1)), revlogs };
      fs.appendFileSync(temporary, encodeTrailer(record));
      // It is not synced, since what a power cut leaves of it fails its digests.
      return fs.renameSync(temporary, file);
    }
  } finally {
    ignoringIoErrors(() => fs.unlinkSync(temporary));
  }
}

function isDue(repo: Repo, file: string, publicCount: number, { isWhole, matched }: KeepRequest): boolean {
  if (matched) {
    const { changesets, tip } = matched.record;
    if (changesets > publicCount) return isWhole;
    const isRecent = publicCount - changesets <= publicCount * LARGEST_LAG;
    if (isRecent && repo.store.changelog.node(toRev(changesets - 1)) === tip) return false;
  }
  // A part of the history does not take the place of more.
  using present = isWhole ? undefined : ifUsable(() => new Snapshot(file, repo.config));
  return (present?.record.changesets ?? 0) <= publicCount;
}

interface SnapshotContents {
  readonly source: CloneSource;
  readonly names: readonly string[];
  readonly changesets: number;
  /** The most bytes that they may take. */
  readonly room: number;
}

/** Returns a number if the revlogs can be cut only after that many changesets. */
async function writeRevlogs(
  file: string,
  { source, names, changesets, room }: SnapshotContents,
  context: Context,
): Promise<RecordedRevlog[] | number> {
  const revlogs: RecordedRevlog[] = [];
  let [limit, total] = [changesets, 0];
  let waiting: Buffer[] = [];
  let sinceTurn = 0;
  const flush = () => {
    if (waiting.length > 0) fs.appendFileSync(file, Buffer.concat(waiting));
    waiting = [];
  };
  const pause = (bytes: number) => {
    sinceTurn += bytes;
    if (sinceTurn < BYTES_PER_TURN) return undefined;
    sinceTurn = 0;
    flush();
    return checkpoint(context.signal);
  };
  for (const name of names) {
    const index = source.index(name);
    limit = index.limitFor(limit);
    const count = index.countFor(changesets);
    if (limit < changesets || count === 0) continue;
    const [digest, indexFile] = [startDigest(index, count), index.indexFile(count)];
    const size = index.isInline ? 0 : index.dataSize(count);
    total += size + indexFile.length;
    if (total > room) throw new ShoalError('io', 'it would take more than a quarter of remotefilelog.cachelimit');
    if (size > 0) {
      flush();
      using data = source.openData(name);
      await transfer(data, file, { size, digest, hashed: size, pause });
    }
    waiting.push(indexFile);
    revlogs.push([name, count, digest.digest('hex'), size, indexFile.length]);
    await pause(indexFile.length);
  }
  flush();
  return limit < changesets ? limit : revlogs;
}
