import zlib from 'node:zlib';
import { describeError, ShoalError } from './error.ts';
import { loadAddon } from './zstd-addon.cjs';

interface Codec {
  readonly zstdCompressSync: (bytes: Buffer) => Buffer;
  readonly zstdDecompressSync: (bytes: Buffer) => Buffer;
}

/** The default of both hg and `node:zlib`. */
const LEVEL = 3;

let loaded: Codec | undefined;

export function zstdCompress(bytes: Buffer): Buffer {
  return codec().zstdCompressSync(bytes);
}

/** The frame need not state the size of its contents. `source` names the data in errors. */
export function zstdDecompress(bytes: Buffer, source: string): Buffer {
  const { zstdDecompressSync } = codec();
  try {
    return zstdDecompressSync(bytes);
  } catch (error) {
    throw new ShoalError('corrupt', `${source}: bad zstd data: ${describeError(error)}`, { cause: error });
  }
}

function codec(): Codec {
  loaded ??= hasZstd(zlib) ? zlib : addonCodec();
  return loaded;
}

function hasZstd(module: object): module is Codec {
  return 'zstdDecompressSync' in module;
}

function addonCodec(): Codec {
  try {
    const { Decoder, Encoder } = loadAddon();
    const [decoder, encoder] = [new Decoder(), new Encoder(LEVEL)];
    return {
      zstdCompressSync: (bytes) => encoder.encodeSync(bytes),
      zstdDecompressSync: (bytes) => decoder.decodeSync(bytes),
    };
  } catch (error) {
    throw new ShoalError('unsupported', `cannot load zstd for ${process.platform} on ${process.arch}`, {
      hint: 'reinstall shoal with its optional dependencies, or use Node 22.15 or later',
      cause: error,
    });
  }
}
