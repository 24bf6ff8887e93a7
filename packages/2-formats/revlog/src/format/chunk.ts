/**
 * A revision's stored data, a full text or a delta, says by its first byte how it is packed:
 *
 *     x  a zlib stream      (  a zstd frame      u  the plain bytes follow      \0  plain, this byte included
 */
import {
  type ByteSource,
  decompressPiecesSync,
  deflate,
  hasNativeZstd,
  inflate,
  loadSource,
  piecesOf,
  ShoalError,
  sliceSource,
  zstdCompress,
  zstdDecompress,
  zstdDecompressEach,
} from '@shoal/core';

export type RevlogCompression = 'zlib' | 'zstd';

const ZLIB = 0x78;
const ZSTD = 0x28;
const PLAIN = 0x75;
const SELF_MARKED = 0;

/** Shorter data saves a few bytes at best, and starting the compressor is most of the cost of adding it. */
const SMALLEST_COMPRESSED = 256;

export function compressChunk(bytes: Buffer, compression: RevlogCompression): Buffer {
  if (bytes.length >= SMALLEST_COMPRESSED) {
    // The portable zstd does not compress, and hg reads zlib chunks in any revlog.
    const packed = compression === 'zstd' && hasNativeZstd() ? zstdCompress(bytes) : deflate(bytes);
    if (packed.length < bytes.length) return packed;
  }
  return bytes.length === 0 || bytes[0] === SELF_MARKED ? bytes : Buffer.concat([Buffer.of(PLAIN), bytes]);
}

/** As `decompressChunk`, for many short texts whose sizes are known. */
export function decompressChunks(chunks: readonly Buffer[], sizes: readonly number[], source: string): Buffer[] {
  const isFrame = (_: unknown, index: number) => chunks[index]?.[0] === ZSTD;
  const texts = zstdDecompressEach(chunks.filter(isFrame), sizes.filter(isFrame), source).values();
  return chunks.map(
    (chunk, index) => (chunk[0] === ZSTD && texts.next().value) || decompressChunk(chunk, source, sizes[index]),
  );
}

export function decompressChunk(chunk: Buffer, source: string, limit?: number): Buffer {
  const mark = chunk[0];
  if (mark === undefined || mark === SELF_MARKED) return chunk;
  if (mark === PLAIN) return chunk.subarray(1);
  if (mark === ZLIB) return inflate(chunk, source, undefined, limit);
  if (mark === ZSTD) return zstdDecompress(chunk, source, limit);
  throw new ShoalError('corrupt', `${source}: unknown compression type 0x${mark.toString(16)}`);
}

/** As `decompressChunk`, in little memory. */
export function decompressChunkInPieces(chunk: ByteSource, source: string, limit: number): Iterable<Buffer> {
  const start = loadSource(sliceSource(chunk, 0, 1));
  if (start[0] === ZLIB || start[0] === ZSTD)
    return decompressPiecesSync(start[0] === ZLIB ? 'zlib' : 'zstd', chunk, source, limit);
  return piecesOf(sliceSource(chunk, start.length - decompressChunk(start, source).length));
}
