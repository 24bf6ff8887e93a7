import type { Config } from '@shoal/config';
import { type Context, type FileKey, isShoalError, type ShoalError, TaskWindow } from '@shoal/core';
import { type Peer, pauseBeforeRetry, ServerBusyError } from '@shoal/wire';
import { type BlobReceiver, bisectFailingKeys } from './bisect.ts';
import { Pace } from './pace.ts';

/**
 * A stock server process builds one blob at a time, so a big fetch spreads over several. They are opened only once the
 * first falls behind, since a server that has its blobs cached needs no more, and each costs both ends time and memory.
 */
const FILES_FOR_EACH_CONNECTION = 2000;
const MAX_CONNECTIONS = 4;

/**
 * Hands the blob of each key to `receiver`, once. The connections draw from one queue, and the keys of one that drops go
 * back on it. A connection gives up after `shoal.retries` tries in a row that bring nothing.
 */
export async function download(
  peer: Peer,
  keys: readonly FileKey[],
  config: Config,
  context: Context,
  receiver: BlobReceiver,
): Promise<void> {
  const queue = keys.toReversed();
  const retries = config.get('shoal.retries');
  let gaveUp: ShoalError | undefined;
  // Records use one connection. Several that share a queue would split the keys differently on each run, so a caching
  // proxy would never see the same URL twice. Groups do too, because each relies on the history of those before it.
  const fixed = receiver.form === 'blob' ? config.get('shoal.connections') : 1;
  const [connections, pace] = [new TaskWindow(Infinity), new Pace()];
  let opened = 0;

  async function openUpTo(count: number): Promise<void> {
    while (opened < count) {
      opened++;
      await connections.start(keepFetching);
    }
  }

  async function keepFetching(): Promise<void> {
    for (let failures = 0; queue.length > 0; ) {
      const unanswered = new Set<FileKey>();
      try {
        for await (const files of peer.getFiles(drain(queue, unanswered), context, receiver.form)) {
          const arrivedMs = performance.now();
          // A long reply is still arriving, and may yet fail.
          await receiver.deliver(files);
          failures = 0;
          for (const { key } of files) unanswered.delete(key);
          if (!fixed && pace.isServerSlow(arrivedMs, performance.now()))
            await openUpTo(Math.min(2 * opened, Math.ceil(keys.length / FILES_FOR_EACH_CONNECTION), MAX_CONNECTIONS));
        }
      } catch (error) {
        if (!isShoalError(error, 'network', 'remote')) throw error;
        for (const key of [...unanswered].reverse()) queue.push(key);
        if (error.code === 'remote' || error instanceof ServerBusyError || failures >= retries) {
          gaveUp ??= error;
          return;
        }
        await pauseBeforeRetry(error, failures++, retries, context);
      }
    }
  }

  try {
    await openUpTo(Math.min(fixed || 1, keys.length));
  } finally {
    await connections.finish();
  }
  // A server may refuse further connections. That does no harm if the others did all the work.
  if (queue.length === 0 || !gaveUp) return;
  if (gaveUp instanceof ServerBusyError) throw gaveUp;
  await bisectFailingKeys(peer, queue.reverse(), gaveUp, context, receiver);
}

function* drain(queue: FileKey[], taken: Set<FileKey>): Generator<FileKey> {
  for (let key = queue.pop(); key; key = queue.pop()) {
    taken.add(key);
    yield key;
  }
}
