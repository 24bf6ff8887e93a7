/**
 * `batch` runs several commands in one round trip.
 *
 *     cmds:   `name key=value,key=value` for each command, separated by `;`
 *     reply:  each command's reply, separated by `;`
 *
 * In keys, values and replies, `:` `,` `;` and `=` are written `:c` `:o` `:s` and `:e`.
 */
import { ShoalError } from '@shoal/core';
import { percentEncode } from '../protocol/percent.ts';
import type { CommandRequest } from '../protocol/transport.ts';
import { type ByteReader, checkFieldSize } from '../stream/reader.ts';

const ESCAPES = new Map([
  [':', ':c'],
  [',', ':o'],
  [';', ':s'],
  ['=', ':e'],
]);
const COLON = 0x3a;
const SEMICOLON = 0x3b;

/** The byte that each letter stands for after a colon, or 0. */
const UNESCAPED = new Uint8Array(256);
for (const [plain, escaped] of ESCAPES) UNESCAPED[escaped.charCodeAt(1)] = plain.charCodeAt(0);

export function batchOf(commands: readonly CommandRequest[]): CommandRequest {
  return { name: 'batch', args: { cmds: commands.map(formatEntry).join(';') }, rest: {} };
}

/** What a command adds to a batch's arguments, once they are encoded for http. */
export function sizeInBatch(command: CommandRequest): number {
  return percentEncode(Buffer.from(`${formatEntry(command)};`, 'latin1')).length;
}

function formatEntry({ name, args, rest }: CommandRequest): string {
  const pairs = Object.entries({ ...args, ...rest }).map(([key, value]) => {
    return `${key}=${escapeForBatch(value)}`;
  });
  return `${name} ${pairs.join(',')}`;
}

export function escapeForBatch(value: string): string {
  return value.replace(/[:,;=]/g, (char) => ESCAPES.get(char) ?? char);
}

/** The commands of a batch, as a server reads them. */
export function parseBatch(cmds: string): Required<Pick<CommandRequest, 'name' | 'args'>>[] {
  const plain = (text = '') => unescapeInPlace(Buffer.from(text, 'latin1')).toString('latin1');
  return cmds.split(';').map((entry) => {
    const [, name = '', list = ''] = /^(\S*) ?(.*)$/s.exec(entry) ?? [];
    const pairs = list
      .split(',')
      .filter(Boolean)
      .map((pair) => pair.split('='));
    return { name, args: Object.fromEntries(pairs.map(([key, value]) => [plain(key), plain(value)])) };
  });
}

/** A request with its reply. If `rest` is there, the reply goes on in it. */
export type BatchReply<T> = [request: T, reply: Buffer, rest?: AsyncIterable<Buffer>];

/**
 * Yields each of `requests` with its reply, in batches as they arrive. A reply that has not ended after `longest` bytes
 * comes in a batch of its own, and must be read before the next batch.
 */
export async function* readBatchReplies<T>(
  reader: ByteReader,
  requests: readonly T[],
  longest = Infinity,
): AsyncGenerator<BatchReply<T>[], void> {
  let answered = 0;
  const takeReply = (length: number): [T, Buffer] => {
    const request = requests[answered++];
    if (request === undefined) throw new ShoalError('corrupt', 'the server sent more replies than a batch asked for');
    return [request, unescapeInPlace(reader.take(length))];
  };
  const endedEarly = () =>
    new ShoalError(reader.truncation, `the server's reply to a batch of ${requests.length} commands ended early`);
  /** The buffered bytes, less the first half of an escape. */
  const wholeBytes = () => reader.buffered - (reader.indexOf(COLON, reader.buffered - 1) < 0 ? 0 : 1);
  let hasEnded = false;
  async function* restOfReply(): AsyncGenerator<Buffer, void> {
    for (let size = longest; await reader.more(); ) {
      const end = reader.indexOf(SEMICOLON);
      const piece = unescapeInPlace(reader.take(end < 0 ? wholeBytes() : end));
      size += piece.length;
      checkFieldSize(size);
      yield piece;
      if (end >= 0) return void reader.take(1);
    }
    if (answered < requests.length || reader.buffered > 0) throw endedEarly();
    hasEnded = true;
  }
  for (let searched = 0; reader.buffered > searched || (await reader.more()); ) {
    const replies: [T, Buffer][] = [];
    for (let end = reader.indexOf(SEMICOLON, searched); end >= 0; end = reader.indexOf(SEMICOLON)) {
      replies.push(takeReply(end));
      reader.take(1);
    }
    if (replies.length > 0) yield replies;
    searched = reader.buffered;
    if (searched <= longest) continue;
    const rest = restOfReply();
    yield [[...takeReply(wholeBytes()), rest]];
    for await (const _ of rest);
    if (hasEnded) return;
    searched = 0;
  }
  if (answered + 1 < requests.length) throw endedEarly();
  yield [takeReply(reader.buffered)];
}

/** One byte in 64 of compressed data is escaped: too dense for searching and copying to beat a plain loop. */
function unescapeInPlace(bytes: Buffer): Buffer {
  let length = bytes.indexOf(COLON);
  if (length < 0) return bytes;
  for (let at = length; at < bytes.length; at++) {
    let byte = bytes[at] ?? 0;
    if (byte === COLON) {
      byte = UNESCAPED[bytes[++at] ?? 0] ?? 0;
      if (byte === 0) throw new ShoalError('corrupt', 'a batch has a bad escape');
    }
    bytes[length++] = byte;
  }
  return bytes.subarray(0, length);
}
