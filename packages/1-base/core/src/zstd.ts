import zlib from 'node:zlib';
import { asBuffer } from './cursor.ts';
import { describeError, ShoalError } from './error.ts';
import { LARGEST_TEXT } from './limits.ts';
import { formatSize } from './text.ts';
import { loadPortable, loadZstdAddon } from './zstd-addon.cjs';

interface Codec {
  readonly zstdCompressSync: (bytes: Buffer) => Buffer;
  readonly zstdDecompressSync: (bytes: Buffer) => Buffer;
}

/** The default of both hg and `node:zlib`. */
const LEVEL = 3;

let loaded: Codec | undefined;

/** A frame starts with: magic (4), flags (1), window size (1), and the size of its contents if a flag says so. */
const FLAGS_AT = 4;
const SIZE_AT = 6;
const SIZE_FLAGS = 0b1110_0000;
const FOUR_BYTE_SIZE = 0b1000_0000;

/** The frame states the size of its contents. Streaming encoders leave that out, and hg's sqlitestore needs it. */
export function zstdCompress(bytes: Buffer): Buffer {
  const frame = codec().zstdCompressSync(bytes);
  const flags = frame.readUInt8(FLAGS_AT);
  if (flags & SIZE_FLAGS || bytes.length >= 2 ** 32) return frame;
  const size = Buffer.alloc(Uint32Array.BYTES_PER_ELEMENT);
  size.writeUInt32LE(bytes.length);
  frame.writeUInt8(flags | FOUR_BYTE_SIZE, FLAGS_AT);
  return Buffer.concat([frame.subarray(0, SIZE_AT), size, frame.subarray(SIZE_AT)]);
}

/** The frame need not state the size of its contents. `source` names the data in errors. */
export function zstdDecompress(bytes: Buffer, source: string, limit = LARGEST_TEXT): Buffer {
  if (maxDecompressedSize(bytes) > limit + LARGEST_BLOCK)
    throw new ShoalError('corrupt', `${source}: bad zstd data: it inflates to more than ${formatSize(limit)}`);
  const { zstdDecompressSync } = codec();
  try {
    return zstdDecompressSync(bytes);
  } catch (error) {
    throw new ShoalError('corrupt', `${source}: bad zstd data: ${describeError(error)}`, { cause: error });
  }
}

/** Decompresses bytes as they arrive, and hands the result to `emit`. It is slower than `zstdDecompress`. */
export function zstdDecompressor(source: string, emit: (bytes: Buffer) => void) {
  const decoder = new (loadPortable().Decompress)((bytes) => emit(Buffer.from(bytes)));
  const push = (bytes: Buffer, isLast: boolean) => {
    try {
      decoder.push(bytes, isLast);
    } catch (error) {
      throw new ShoalError('corrupt', `${source}: bad zstd data: ${describeError(error)}`, { cause: error });
    }
  };
  return { write: (bytes: Buffer) => push(bytes, false), end: () => push(Buffer.alloc(0), true) };
}

/** Cleared once the decoder is seen to stop after one frame, as that of some versions of Node does. */
let readsManyFrames = true;

/**
 * Decompresses frames whose contents have known `sizes`. Setting up the decoder costs five times as much as a short text
 * does, so they go through one call where it allows that.
 */
export function zstdDecompressEach(frames: readonly Buffer[], sizes: readonly number[], source: string): Buffer[] {
  const total = sizes.reduce((sum, size) => sum + size, 0);
  if (readsManyFrames && frames.length > 1) {
    const joined = zstdDecompress(Buffer.concat(frames), source, total + frames.length * LARGEST_BLOCK);
    let end = 0;
    if (joined.length === total) {
      return sizes.map((size) => {
        end += size;
        return joined.subarray(end - size, end);
      });
    }
    readsManyFrames = joined.length !== sizes[0];
  }
  return frames.map((frame, index) => zstdDecompress(frame, source, sizes[index]));
}

const LARGEST_BLOCK = 128 << 10;
const BLOCK_HEADER_SIZE = 3;
const [RUN_BLOCK, COMPRESSED_BLOCK] = [1, 2];
const SKIPPABLE_HEADER_SIZE = 8;

/**
 * An upper bound on the decompressed size, read from the frames' layout (RFC 8878), because the decoder takes no limit.
 * After a frame's header come its blocks, each with 3 little-endian bytes: whether it is the last (1 bit), its kind (2
 * bits) and its size.
 */
function maxDecompressedSize(frames: Buffer): number {
  let total = 0;
  for (let at = 0; at + SKIPPABLE_HEADER_SIZE <= frames.length; ) {
    if (frames[at] !== 0x28) {
      at += SKIPPABLE_HEADER_SIZE + frames.readUInt32LE(at + FLAGS_AT);
      continue;
    }
    const flags = frames.readUInt8(at + FLAGS_AT);
    const [sizeKind, isOneSegment, hasChecksum] = [flags >> 6, (flags >> 5) & 1, (flags >> 2) & 1];
    at += SIZE_AT - isOneSegment + ((1 << (flags & 3)) >> 1) + (sizeKind === 0 ? isOneSegment : 1 << sizeKind);
    for (let isLast = 0; !isLast && at + BLOCK_HEADER_SIZE <= frames.length; ) {
      const header = frames.readUIntLE(at, BLOCK_HEADER_SIZE);
      const [kind, size] = [(header >> 1) & 3, header >> 3];
      isLast = header & 1;
      total += kind === COMPRESSED_BLOCK ? LARGEST_BLOCK : size;
      at += BLOCK_HEADER_SIZE + (kind === RUN_BLOCK ? 1 : size);
    }
    at += hasChecksum * Uint32Array.BYTES_PER_ELEMENT;
  }
  return total;
}

/** Without Node's own zstd or the optional addon, reading is slower, and writing does not compress. */
export function hasNativeZstd(): boolean {
  return codec() !== PORTABLE_CODEC;
}

/** The magic number, no flags, and a window of 128 KiB. */
const PLAIN_FRAME_START = Buffer.from('28b52ffd0038', 'hex');

const PORTABLE_CODEC: Codec = {
  zstdDecompressSync: (bytes) => asBuffer(loadPortable().decompress(bytes)),
  zstdCompressSync(bytes) {
    const pieces: Buffer[] = [PLAIN_FRAME_START];
    for (let at = 0; at === 0 || at < bytes.length; at += LARGEST_BLOCK) {
      const [header, block] = [Buffer.alloc(BLOCK_HEADER_SIZE), bytes.subarray(at, at + LARGEST_BLOCK)];
      header.writeUIntLE((block.length << 3) | Number(at + LARGEST_BLOCK >= bytes.length), 0, BLOCK_HEADER_SIZE);
      pieces.push(header, block);
    }
    return Buffer.concat(pieces);
  },
};

function codec(): Codec {
  loaded ??= hasZstd(zlib) ? zlib : (addonCodec() ?? PORTABLE_CODEC);
  return loaded;
}

function hasZstd(module: object): module is Codec {
  return 'zstdDecompressSync' in module;
}

function addonCodec(): Codec | undefined {
  try {
    const { Decoder, Encoder } = loadZstdAddon();
    const [decoder, encoder] = [new Decoder(), new Encoder(LEVEL)];
    return {
      zstdCompressSync: (bytes) => encoder.encodeSync(bytes),
      zstdDecompressSync: (bytes) => decoder.decodeSync(bytes),
    };
  } catch {
    return undefined;
  }
}
