import { type Context, formatSize, isShoalError, Progress, toRev } from '@shoal/core';
import { type Repo, runOperation, shallowPatterns } from '@shoal/repo';
import { receiveStreamFile, subjectOfRevlog, type Transaction } from '@shoal/revlog';
import { type Peer, ServerBusyError, type StreamClone, type StreamFiles } from '@shoal/wire';
import { storedRevlogs } from '../changegroup/narrow.ts';
import { verifyReceivedRevisions } from '../changegroup/verify.ts';
import { discardDownloads, SavedPieces } from './saved-pieces.ts';

export interface StreamOptions {
  /** Learns the size of the stream in bytes. */
  readonly onStart?: ((size: number) => void) | undefined;
  /** Called for each file of the changelog that comes after the manifests, with the changelog's size in bytes. */
  readonly onManifests?: ((changelogSize: number) => void) | undefined;
  /** Makes the large files outlast a kill. */
  readonly saved?: SavedPieces;
}

/** Less than this is quicker to fetch again than to keep for a clone that resumes. */
const SMALLEST_SAVED_FILE = 128 << 10;

/**
 * Fills an empty store with the server's revlogs as they are: in cacheable pieces if the server offers those, and
 * otherwise, or if they fail, in one stream.
 */
export async function receiveStream(
  repo: Repo,
  peer: Peer,
  context: Context,
  listeners: Omit<StreamOptions, 'saved'> = {},
): Promise<void> {
  context.emit({ kind: 'status', text: 'streaming all changes' });
  const patterns = repo.isShallow ? shallowPatterns(repo.config) : undefined;
  const narrow = repo.narrow?.spec;
  if (peer.offersPieces && repo.config.get('shoal.pieces')) {
    using saved = new SavedPieces(repo.layout);
    const options = { retries: repo.config.get('shoal.retries'), saved: saved.read };
    try {
      return await receive(
        repo,
        () => peer.streamPieces(patterns, options, context, narrow),
        { ...listeners, saved },
        context,
      );
    } catch (error) {
      // To ask a busy server for a whole stream would only add to its load.
      if (!isShoalError(error, 'network', 'remote', 'corrupt') || error instanceof ServerBusyError) throw error;
      context.emit({ kind: 'warning', text: `warning: ${error.message}; falling back to one stream` });
    }
  }
  await receive(repo, () => peer.streamClone(patterns, context, narrow), listeners, context);
}

async function receive(
  repo: Repo,
  open: () => Promise<StreamClone>,
  options: StreamOptions,
  context: Context,
): Promise<void> {
  const started = performance.now();
  return runOperation(repo, { locks: 'store' }, context, async () => {
    await using _signals = context.catchSignals?.();
    using transaction = repo.store.transaction();
    using stream = await open();
    await storeStream(repo, transaction, stream, options, context);
    transaction.commit();
    discardDownloads(repo.layout);
    repo.store.refresh();
    const seconds = (performance.now() - started) / 1000;
    const [size, speed] = [stream.byteCount, stream.byteCount / seconds].map((bytes) => formatSize(bytes));
    context.emit({ kind: 'status', text: `transferred ${size} in ${seconds.toFixed(1)} seconds (${speed}/sec)` });
  });
}

/** Adds the files of `stream` to an empty store, and checks them as far as `shoal.checkhistory` allows. */
export async function storeStream(
  repo: Repo,
  transaction: Transaction,
  stream: StreamFiles,
  { onStart, onManifests, saved }: StreamOptions,
  context: Context,
): Promise<void> {
  onStart?.(stream.byteCount);
  const text = `${stream.fileCount} files to transfer, ${formatSize(stream.byteCount)} of data`;
  context.emit({ kind: 'status', text });
  {
    using progress = new Progress(context, 'clone', 'bytes', stream.byteCount);
    const isStored = storedRevlogs(repo.narrow);
    let [changelogSize, hasManifests] = [stream.byteCount, false];
    for await (const { name, size, chunks } of stream.entries) {
      // hg 6.3 sends the changelog's data before the manifest's index.
      if (!name.startsWith('00changelog')) changelogSize -= size;
      else if (hasManifests) onManifests?.(changelogSize);
      hasManifests ||= name === '00manifest.i';
      const subject = subjectOfRevlog(name);
      if (subject && !isStored(subject)) continue;
      const write = receiveStreamFile(transaction, name);
      let unsaved = saved && size >= SMALLEST_SAVED_FILE ? repo.store.revlogFile(name) : undefined;
      for await (const chunk of chunks) {
        write(chunk);
        if (unsaved) saved?.keep(name, unsaved.locate());
        unsaved = undefined;
        progress.advance(chunk.length);
      }
    }
  }
  repo.store.refresh();
  await verifyReceivedRevisions(repo, { changeset: toRev(0), manifest: toRev(0) }, context);
}
