import { constants as bufferLimits } from 'node:buffer';
import zlib from 'node:zlib';
import { describeError, ShoalError } from './error.ts';

export const FASTEST_LEVEL = 1;
export const DEFAULT_LEVEL = 6;

/** The top two bits of the header's second byte. */
const EFFORT_SHIFT = 6;

/** Source code shrinks to about a quarter, so this guess usually saves joining output chunks. */
const EXPECTED_RATIO = 6;
const SMALLEST_CHUNK = 1024;
const LARGEST_CHUNK = 64 << 20;

function chunkSize(expected: number): number {
  return Math.min(Math.max(expected, SMALLEST_CHUNK), LARGEST_CHUNK);
}

export function deflate(bytes: Uint8Array, level: number = DEFAULT_LEVEL): Buffer {
  return zlib.deflateSync(bytes, { level, chunkSize: chunkSize(bytes.length >>> 1) });
}

/** `source` names the data in errors. */
export function inflate(bytes: Uint8Array, source: string, expectedSize = bytes.length * EXPECTED_RATIO): Buffer {
  try {
    return zlib.inflateSync(bytes, {
      chunkSize: chunkSize(expectedSize + 1),
      maxOutputLength: bufferLimits.MAX_LENGTH,
    });
  } catch (error) {
    throw new ShoalError('corrupt', `${source}: bad zlib data: ${describeError(error)}`, { cause: error });
  }
}

/** zlib's header says roughly how hard the compressor tried. */
export function wasCompressedInHaste(stream: Uint8Array): boolean {
  return (stream[1] ?? 0) >>> EFFORT_SHIFT === 0;
}
