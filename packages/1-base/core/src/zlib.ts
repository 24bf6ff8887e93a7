import { pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { describeError, isShoalError, ShoalError } from './error.ts';
import { LARGEST_TEXT } from './limits.ts';
import { type ByteSource, PIECE_SIZE, type Pieces, piecesOf } from './pieces.ts';
import { formatSize } from './text.ts';

export const NO_COMPRESSION = 0;
export const FASTEST_LEVEL = 1;
/** It takes 7% longer than the fastest level, and saves 3% of the bytes. */
const QUICK_LEVEL = 2;
export const DEFAULT_LEVEL = 6;
/**
 * Node's zlib at the default level gives the size that hg gets, give or take 0.2%. The next level saves 0.4%, and costs
 * little time on a short text. A lower memory level makes smaller blocks, whose codes follow a text more closely.
 */
const SHORT_TEXT = 64 << 10;
const PACKING = { short: { level: 7, memLevel: 6 }, long: { level: DEFAULT_LEVEL, memLevel: 7 } };
/** The compression level (FLEVEL) is in the top two bits of the header's second byte. */
const LEVEL_SHIFT = 6;
/** The low bits of the header make its two bytes a multiple of this. */
const HEADER_DIVISOR = 31;

/** Source code shrinks to about a quarter, so this guess usually saves joining output chunks. */
const EXPECTED_RATIO = 6;
/** The highest compression ratio that deflate can reach. */
export const BEST_RATIO = 1032;
const SMALLEST_CHUNK = 1024;
const LARGEST_CHUNK = 64 << 20;

function chunkSize(expected: number): number {
  return Math.min(Math.max(expected, SMALLEST_CHUNK), LARGEST_CHUNK);
}

export function deflate(bytes: Uint8Array, level: number = DEFAULT_LEVEL): Buffer {
  return zlib.deflateSync(bytes, { level, chunkSize: chunkSize(bytes.length >>> 1) });
}

/** Compresses a text for a pack where someone waits for it, and marks it for a repack to compress again. */
export function deflateQuickly(bytes: Uint8Array): Buffer {
  const stream = deflate(bytes, QUICK_LEVEL);
  setFastestLevel(stream);
  return stream;
}

/** Compresses a text or a delta that is to stay in a pack. On source code the result is a little smaller than hg's. */
export function deflateForPack(bytes: Uint8Array): Buffer {
  const { level, memLevel } = bytes.length < SHORT_TEXT ? PACKING.short : PACKING.long;
  return zlib.deflateSync(bytes, { level, memLevel, chunkSize: chunkSize(bytes.length >>> 1) });
}

/** `source` names the data in errors. The output never exceeds `limit` bytes, whatever the data says. */
export function inflate(
  bytes: Uint8Array,
  source: string,
  expectedSize = bytes.length * EXPECTED_RATIO,
  limit = LARGEST_TEXT,
): Buffer {
  const maxOutputLength = Math.max(Math.min(limit, LARGEST_TEXT), 1);
  const size = chunkSize(Math.min(expectedSize, bytes.length * BEST_RATIO) + 1);
  try {
    return zlib.inflateSync(bytes, { chunkSize: size, maxOutputLength });
  } catch (error) {
    const problem =
      error instanceof RangeError ? `it inflates to more than ${formatSize(maxOutputLength)}` : describeError(error);
    throw badZlibData(source, problem, error);
  }
}

/** As `inflate`, in little memory. */
export async function* inflatePieces(bytes: ByteSource, source: string, limit = LARGEST_TEXT): AsyncGenerator<Buffer> {
  let size = 0;
  try {
    for await (const piece of through(piecesOf(bytes), zlib.createInflate({ chunkSize: PIECE_SIZE }))) {
      size += piece.length;
      if (size > limit) throw badZlibData(source, `it inflates to more than ${formatSize(limit)}`);
      yield piece;
    }
  } catch (error) {
    const isFromZlib =
      !isShoalError(error) && error instanceof Error && 'code' in error && `${error.code}`.startsWith('Z_');
    throw isFromZlib ? badZlibData(source, describeError(error), error) : error;
  }
}

export function deflatePieces(pieces: Pieces, level: number): AsyncIterable<Buffer> {
  return through(pieces, zlib.createDeflate({ level, chunkSize: PIECE_SIZE }));
}

function through(pieces: Pieces, engine: Transform): AsyncIterable<Buffer> {
  // `pipeline` passes every error on to the engine, whose reader gets it.
  return pipeline(Readable.from(pieces, { objectMode: false }), engine, () => {});
}

function badZlibData(source: string, problem: string, cause?: unknown): ShoalError {
  return new ShoalError('corrupt', `${source}: bad zlib data: ${problem}`, { cause });
}

/** Inflates only the first bytes of a stream. Returns an empty buffer if they are invalid. */
export function inflateStart(bytes: Uint8Array): Buffer {
  try {
    return zlib.inflateSync(bytes.subarray(0, SMALLEST_CHUNK), { finishFlush: zlib.constants.Z_SYNC_FLUSH });
  } catch {
    return Buffer.alloc(0);
  }
}

/** Whether the header says that the stream was compressed at the fastest level. */
export function hasFastestLevel(stream: Uint8Array): boolean {
  return (stream[1] ?? 0) >>> LEVEL_SHIFT === 0;
}

/** Makes the header say that the stream was compressed at the fastest level. No inflater depends on the level. */
export function setFastestLevel(stream: Buffer): void {
  const method = stream.readUInt8(0) << 8;
  stream.writeUInt16BE(method + ((HEADER_DIVISOR - (method % HEADER_DIVISOR)) % HEADER_DIVISOR));
}
