import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { describeError, isShoalError, ShoalError } from '@shoal/core';
import { Inbox } from './inbox.ts';
import { ByteReader } from './reader.ts';

/** As the wire protocol names them. */
export type Compression = 'zstd' | 'zlib' | 'none';

interface ZstdStreams {
  createZstdDecompress(options: zlib.ZlibOptions): Transform;
}

/** Each chunk of output costs a trip to the thread pool, so they are made large. */
const chunkSize = 256 << 10;

/** What can be decompressed as it arrives, best first. Node streams zstd from 22.15 on. */
export function streamableCompressions(): Compression[] {
  return streamsZstd(zlib) ? ['zstd', 'zlib', 'none'] : ['zlib', 'none'];
}

/** Reads all the rest of `input` through a decompressor. */
export function decompress(input: ByteReader, compression: Compression): ByteReader {
  if (compression === 'none') return input;
  const engine = createEngine(compression);
  const output = new Inbox(engine);
  // The engine gets every error of the pipeline, and the inbox reports it.
  pipeline(input.handOver(), engine, () => {});
  const explain = (error: unknown) => {
    if (isShoalError(error)) throw error;
    throw new ShoalError('corrupt', `bad ${compression} data in a bundle: ${describeError(error)}`, { cause: error });
  };
  return new ByteReader(() => output.next().catch(explain), input.truncation);
}

function createEngine(compression: 'zstd' | 'zlib'): Transform {
  // Input that is cut short gives output that is cut short, which its reader reports as such.
  if (compression === 'zlib') return zlib.createInflate({ chunkSize, finishFlush: zlib.constants.Z_SYNC_FLUSH });
  if (streamsZstd(zlib)) return zlib.createZstdDecompress({ chunkSize });
  throw new ShoalError('unsupported', 'missing support for zstd streams', { hint: 'use Node 22.15 or later' });
}

function streamsZstd(module: object): module is ZstdStreams {
  return 'createZstdDecompress' in module;
}
