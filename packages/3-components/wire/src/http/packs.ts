/**
 * Over http, records come from GETs that a proxy may cache for ever. A reply has `<length>\n<record>` for each file.
 */

import type { Context, FileKey } from '@shoal/core';
import { keyLists } from '../protocol/key-list.ts';
import { isLongReply, streamReply, takePieces } from '../protocol/long-reply.ts';
import { type FetchedFile, parseCount, type ReplyStream } from '../protocol/transport.ts';

/** A reply is a few hundred kilobytes, so this many fill a fast link with a 50 ms round trip. */
const REQUESTS_AT_ONCE = 8;

export async function* getRecords(
  keys: Iterator<FileKey>,
  request: (list: string, context: Context) => Promise<ReplyStream>,
  context: Context,
): AsyncGenerator<FetchedFile[], void> {
  const lists = keyLists(keys);
  const asked: { keys: FileKey[]; reply: Promise<ReplyStream>; cancellation: AbortController }[] = [];
  const leave = () => {
    for (const { cancellation } of asked) cancellation.abort();
  };
  const askAhead = () => {
    while (asked.length < REQUESTS_AT_ONCE) {
      const list = lists.next().value;
      if (!list) return;
      const cancellation = new AbortController();
      if (context.signal.aborted) cancellation.abort();
      const reply = request(list.encoded, { ...context, signal: cancellation.signal });
      // A failure is thrown after the earlier replies have been yielded, and must not count as unhandled before then.
      reply.catch(() => {});
      asked.push({ keys: list.keys, reply, cancellation });
    }
  };
  context.signal.addEventListener('abort', leave);
  try {
    for (askAhead(); asked[0]; asked.shift(), askAhead()) {
      using reply = await asked[0].reply;
      yield* readRecords(reply, asked[0].keys);
      await reply.finish();
    }
  } finally {
    context.signal.removeEventListener('abort', leave);
    leave();
  }
}

async function* readRecords({ reader }: ReplyStream, keys: readonly FileKey[]): AsyncGenerator<FetchedFile[], void> {
  let arrived: FetchedFile[] = [];
  for (const key of keys) {
    const line = reader.takeLine();
    if (
      arrived.length > 0 &&
      (line === undefined || reader.buffered < parseCount(line) || isLongReply(parseCount(line)))
    ) {
      yield arrived;
      arrived = [];
    }
    const length = parseCount(line ?? (await reader.readLine()));
    if (isLongReply(length)) yield* streamReply(key, Buffer.alloc(0), takePieces(reader, length));
    else arrived.push({ key, blob: await reader.read(length) });
  }
  if (arrived.length > 0) yield arrived;
}
