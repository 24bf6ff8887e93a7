/** A stream clone that is fetched as the pieces of `protocol/pieces.ts`. */
import { hash, randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { type Context, mapInOrder, ShoalError } from '@shoal/core';
import {
  encodeExtents,
  HISTORY_COMMAND,
  PIECE_COMMAND,
  PIECE_HASH,
  type Piece,
  parseListing,
  sizeOfExtents,
} from '../protocol/pieces.ts';
import { pauseBeforeRetry } from '../protocol/retry.ts';
import type { Transport, WireArguments } from '../protocol/transport.ts';
import { ByteReader } from '../stream/reader.ts';
import { readChunks, type StreamEntry, streamEntry } from '../stream/store-files.ts';
import type { StreamClone } from './streamclone.ts';

export interface PieceOptions {
  /** How many times a piece is asked for again after a dropped connection. */
  readonly retries: number;
  /** What an interrupted clone has left of a piece. It is checked before it is used. */
  readonly saved: (piece: Piece) => Buffer | undefined;
}

const REQUESTS_AT_ONCE = 8;

/** `selection` has the arguments that a stream would be asked for with. A chunk lasts until the next one is taken. */
export async function streamPieces(
  transport: Transport,
  selection: WireArguments,
  options: PieceOptions,
  context: Context,
): Promise<StreamClone> {
  const listing = await transport.call({ name: HISTORY_COMMAND, args: selection, prefersQuery: true }, context);
  const pieces = readListing(listing);
  const sizes = fileSizes(pieces);
  const cancellation = new AbortController();
  const own = { ...context, signal: AbortSignal.any([context.signal, cancellation.signal]) };
  // Bytes that wait for their turn in new buffers would keep the garbage collector busy, so the requests reuse a few.
  const buffers: Buffer[] = [];
  const get = ([index, piece]: [number, Piece]) => {
    const [slot, size] = [index % REQUESTS_AT_ONCE, sizeOfExtents(piece.extents)];
    const spare = buffers[slot];
    buffers[slot] = spare && spare.length >= size ? spare : Buffer.allocUnsafe(size);
    return getPiece(transport, piece, buffers[slot].subarray(0, size), options, own);
  };
  const arriving = mapInOrder(pieces.entries(), get, REQUESTS_AT_ONCE, own.signal);
  const reader = new ByteReader(async () => [(await arriving.next()).value ?? []].flat());
  async function* entries(): AsyncGenerator<StreamEntry, void> {
    for (const [name, size] of sizes) {
      const entry = streamEntry(reader, name, size);
      yield entry;
      await entry.chunks.skip();
    }
  }
  return {
    fileCount: sizes.size,
    byteCount: pieces.reduce((sum, { extents }) => sum + sizeOfExtents(extents), 0),
    entries: entries(),
    [Symbol.dispose]: () => cancellation.abort(),
  };
}

/** The listing follows a line with its own digest, since it too may have come from a proxy's disk. */
function readListing(reply: Buffer): Piece[] {
  const end = reply.indexOf('\n');
  const listing = reply.subarray(end + 1);
  if (reply.toString('latin1', 0, end) !== hash(PIECE_HASH, listing))
    throw new ShoalError('corrupt', 'the list of pieces does not match its hash');
  return parseListing(listing.toString('latin1'));
}

/** The files in the order in which they arrive. The extents of each must follow one another from its start. */
function fileSizes(pieces: readonly Piece[]): Map<string, number> {
  const sizes = new Map<string, number>();
  let previous: string | undefined;
  for (const { name, offset, size } of pieces.flatMap(({ extents }) => extents)) {
    if (offset !== (sizes.get(name) ?? 0) || (sizes.has(name) && name !== previous))
      throw new ShoalError('corrupt', 'the list of pieces is out of order');
    sizes.set(name, offset + size);
    previous = name;
  }
  return sizes;
}

async function getPiece(
  transport: Transport,
  piece: Piece,
  buffer: Buffer,
  { saved, retries }: PieceOptions,
  context: Context,
): Promise<Buffer> {
  const kept = saved(piece);
  if (kept && crc32(kept) === piece.crc) return kept;
  const args = { digest: piece.digest, extents: encodeExtents(piece.extents) };
  // The second URL is one that no proxy has seen, so a copy that has rotted in a proxy is passed by.
  for (const isFresh of [false, true]) {
    await download(transport, isFresh ? { ...args, fresh: randomUUID() } : args, buffer, retries, context);
    if (crc32(buffer) === piece.crc) return buffer;
  }
  throw new ShoalError('corrupt', 'a piece of the history does not match its checksum');
}

async function download(
  transport: Transport,
  args: WireArguments,
  buffer: Buffer,
  retries: number,
  context: Context,
): Promise<void> {
  // In the bundled program, a `using` directly inside the loop would throw one try's error again in the next.
  const attempt = async () => {
    using reply = await transport.open({ name: PIECE_COMMAND, args, prefersQuery: true }, context);
    let filled = 0;
    for await (const chunk of readChunks(reply.reader, buffer.length)) filled += chunk.copy(buffer, filled);
    await reply.finish();
  };
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      await pauseBeforeRetry(error, failures, retries, context);
    }
  }
}
