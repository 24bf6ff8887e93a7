/**
 * `x_rfl_getfiles` answers requests one by one, until an empty line.
 *
 *     request:  <hex node><path>\n
 *     reply:    <length>\n<zlib blob>
 *
 * Records and groups come the same way, but a group is asked for with a key list.
 */

import type { FileKey } from '@shoal/core';
import { listOfOne } from '../protocol/key-list.ts';
import { isLongReply, streamReply, takePieces } from '../protocol/long-reply.ts';
import { type FetchedFile, parseCount, takeKey } from '../protocol/transport.ts';
import { checkFieldSize } from '../stream/reader.ts';
import type { SshCall } from './call.ts';

/**
 * More requests are sent once this share of the window is free. That takes few writes, and the server never runs dry.
 */
const REFILL_SHARE = 1 / 4;
/** With this many requests queued, the server stays busy even if its replies are left unread for a moment. */
const LONG_QUEUE = 64;

export async function* pipelineFiles(
  sshCall: SshCall,
  keys: Iterator<FileKey>,
  window: number,
): AsyncGenerator<FetchedFile[], void> {
  const { reader } = sshCall;
  const unanswered: FileKey[] = [];
  let allAsked = false;
  let blobSize: number | undefined;

  const ask = () => {
    if (allAsked || window - unanswered.length < window * REFILL_SHARE) return;
    let requests = '';
    while (!allAsked && unanswered.length < window) {
      const key = takeKey(keys);
      if (key) unanswered.push(key);
      else allAsked = true;
      requests += `${key?.others ? listOfOne(key) : key ? key.node + key.path : ''}\n`;
    }
    sshCall.write(requests);
  };

  const takeBlob = () => {
    if (blobSize === undefined) {
      const line = reader.takeLine();
      if (line === undefined) return undefined;
      blobSize = parseCount(line);
      checkFieldSize(blobSize);
    }
    if (reader.buffered < blobSize || isLongReply(blobSize)) return undefined;
    const blob = reader.take(blobSize);
    blobSize = undefined;
    return blob;
  };

  let mayHaveReplies = false;
  for (ask(); unanswered.length > 0; ) {
    if (!mayHaveReplies) await reader.more();
    const files: FetchedFile[] = [];
    for (const key of unanswered) {
      const blob = takeBlob();
      if (!blob) break;
      files.push({ key, blob });
    }
    unanswered.splice(0, files.length);
    ask();
    if (files.length > 0) yield files;
    const long = isLongReply(blobSize ?? 0) ? unanswered.shift() : undefined;
    // What arrived together with the end of a long reply may be all that the server has to send.
    mayHaveReplies = long !== undefined;
    if (long) {
      yield* streamReply(long, Buffer.alloc(0), takePieces(reader, blobSize ?? 0));
      blobSize = undefined;
      ask();
    }
    // The server flushes each blob. Waking up for each one would cost more than the server spends on making it.
    if (blobSize === undefined && unanswered.length >= LONG_QUEUE) await sshCall.pauseBriefly();
  }
  await sshCall.finish();
}
