/**
 * Stream clone, version 1: the server's revlog files as they are on its disk.
 *
 *     <status>\n  <file count> <byte count>\n  then for each file:  <name>\0<size>\n  <bytes>
 */

import { type Context, ShoalError } from '@shoal/core';
import { NARROW_STREAM_CAPABILITY, NARROW_STREAM_COMMAND } from '../protocol/capabilities.ts';
import {
  type CommandRequest,
  parseCount,
  type ReplyStream,
  type Transport,
  unexpectedResponse,
  type WireArguments,
} from '../protocol/transport.ts';
import type { ByteReader } from '../stream/reader.ts';
import { readStreamEntries, type StreamEntry, type StreamFiles } from '../stream/store-files.ts';
import { type NarrowPatterns, narrowArguments } from './narrow.ts';
import { patternArguments, type ShallowPatterns, shallowArguments } from './shallow.ts';

export type StreamOffer =
  /** The client must support these `requirements` to read the streamed revlogs. */
  | { readonly possible: true; readonly requirements: readonly string[] }
  | { readonly possible: false; readonly reason: string };

/** Declare it with `using`: disposing of it before its last entry drops the connection. */
export interface StreamClone extends StreamFiles, Disposable {}

const ACCEPTED = '0';
const REFUSALS = new Map([
  ['1', 'operation forbidden by server'],
  ['2', 'locking the remote repository failed'],
]);

export function streamOffer(transport: Transport, shallow: boolean): StreamOffer {
  const { wire, remotefilelog } = transport.capabilities;
  const requirements = wire.get('streamreqs') ?? (wire.has('stream') ? ['revlogv1'] : undefined);
  if (!requirements) return { possible: false, reason: 'the server has them disabled, or has secret changesets' };
  const problem = shallow && remotefilelog ? transport.shallowStreamProblem : undefined;
  return problem ? { possible: false, reason: problem } : { possible: true, requirements };
}

/** The arguments with which `shoal serve` chooses the revlogs of a stream or of its pieces. */
export function selectionArguments(
  { capabilities }: Transport,
  shallow: ShallowPatterns | undefined,
  narrow: NarrowPatterns | undefined,
): WireArguments {
  return {
    ...(shallow && capabilities.remotefilelog && shallowArguments(shallow)),
    ...(narrow && capabilities.wire.has(NARROW_STREAM_CAPABILITY) && narrowArguments(narrow)),
  };
}

export async function streamClone(
  transport: Transport,
  shallow: ShallowPatterns | undefined,
  context: Context,
  narrow?: NarrowPatterns,
): Promise<StreamClone> {
  // Check first, because remotefilelog crashes on a request that it means to refuse.
  const offer = streamOffer(transport, shallow !== undefined);
  if (!offer.possible) throw new ShoalError('remote', `cannot make a stream clone: ${offer.reason}`);
  const selection = selectionArguments(transport, shallow, narrow);
  const command: CommandRequest = selection.narrow
    ? { name: NARROW_STREAM_COMMAND, rest: selection }
    : shallow && transport.capabilities.remotefilelog
      ? { name: 'stream_out_shallow', rest: patternArguments(shallow) }
      : { name: 'stream_out' };
  const reply = await transport.open(command, context);
  try {
    const { fileCount, byteCount } = await readPreamble(reply.reader);
    return {
      fileCount,
      byteCount,
      entries: readEntries(reply, fileCount),
      [Symbol.dispose]: () => reply[Symbol.dispose](),
    };
  } catch (error) {
    reply[Symbol.dispose]();
    throw error;
  }
}

async function readPreamble(reader: ByteReader): Promise<{ fileCount: number; byteCount: number }> {
  const status = await reader.readLine();
  const refusal = REFUSALS.get(status);
  if (refusal) throw new ShoalError('remote', refusal);
  if (status !== ACCEPTED) throw unexpectedResponse(status);
  const [files = '', bytes = ''] = (await reader.readLine()).split(' ');
  return { fileCount: parseCount(files), byteCount: parseCount(bytes) };
}

async function* readEntries(reply: ReplyStream, count: number): AsyncGenerator<StreamEntry, void> {
  yield* readStreamEntries(reply.reader, count);
  await reply.finish();
}
