/** Over http, files come from batches of `x_rfl_getfile`, whose reply is `0\0<zlib blob>` or `<code>\0<message>`. */
import { type Context, decodeText, type FileKey, LARGE_TEXT, pathToText, ShoalError } from '@shoal/core';
import { type BatchReply, batchOf, readBatchReplies, sizeInBatch } from '../commands/batch.ts';
import {
  type CommandRequest,
  type FetchedFile,
  type ReplyStream,
  type Transport,
  takeKey,
} from '../protocol/transport.ts';

interface Batch {
  readonly keys: readonly FileKey[];
  readonly reply: Promise<ReplyStream>;
}

const SUCCESS = Buffer.from('0\0');

export async function* batchFiles(
  transport: Transport,
  keys: Iterator<FileKey>,
  batchSize: number,
  context: Context,
): AsyncGenerator<FetchedFile[], void> {
  const cancellation = new AbortController();
  const ahead = { ...context, signal: AbortSignal.any([context.signal, cancellation.signal]) };
  const groups = groupKeys(keys, batchSize, transport.argumentLimit);
  const request = (): Batch | undefined => {
    const group = groups.next().value;
    if (!group) return undefined;
    const reply = transport.open(batchOf(group.map(getFile)), ahead);
    // A failure is thrown after the earlier batches have been yielded, and must not count as unhandled before then.
    reply.catch(() => {});
    return { keys: group, reply };
  };
  try {
    for (let batch = request(); batch; ) {
      // The server works on the next batch while this one travels.
      const next = request();
      using reply = await batch.reply;
      for await (const replies of readBatchReplies(reply.reader, batch.keys, LARGE_TEXT))
        yield replies.map(toFetchedFile);
      await reply.finish();
      batch = next;
    }
  } finally {
    cancellation.abort();
  }
}

function getFile({ path, node }: FileKey): CommandRequest {
  return { name: 'x_rfl_getfile', args: { file: path, node } };
}

function* groupKeys(keys: Iterator<FileKey>, mostKeys: number, mostBytes: number): Generator<FileKey[], void> {
  let group: FileKey[] = [];
  let bytes = 0;
  for (let key = takeKey(keys); key; key = takeKey(keys)) {
    const size = sizeInBatch(getFile(key));
    if (group.length === mostKeys || (group.length > 0 && bytes + size > mostBytes)) {
      yield group;
      group = [];
      bytes = 0;
    }
    group.push(key);
    bytes += size;
  }
  if (group.length > 0) yield group;
}

function toFetchedFile([key, reply, rest]: BatchReply<FileKey>): FetchedFile {
  if (SUCCESS.equals(reply.subarray(0, SUCCESS.length))) return { key, blob: reply.subarray(SUCCESS.length), rest };
  const reason = decodeText(reply.subarray(reply.indexOf(0) + 1));
  throw new ShoalError('remote', `cannot fetch ${pathToText(key.path)}: ${reason}`);
}
