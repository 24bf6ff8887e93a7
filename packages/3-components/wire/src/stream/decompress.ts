import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { describeError, isShoalError, ShoalError, zstdDecompress } from '@shoal/core';
import { ChunkQueue } from './chunk-queue.ts';
import { ByteReader } from './reader.ts';

/** As the wire protocol names them. */
export type BundleCompression = 'zstd' | 'zlib' | 'bzip2' | 'none';

interface ZstdStreams {
  createZstdDecompress(options: zlib.ZlibOptions): Transform;
}

/** Each chunk of output costs a trip to the thread pool, so they are made large. */
const chunkSize = 256 << 10;

/** What can be decompressed as it arrives, best first. Node streams zstd from 22.15 on. */
export function streamableCompressions(): BundleCompression[] {
  return streamsZstd(zlib) ? ['zstd', 'zlib', 'none'] : ['zlib', 'none'];
}

/** Reads all the rest of `input` through a decompressor. */
export function decompress(input: ByteReader, compression: BundleCompression): ByteReader {
  if (compression === 'none') return input;
  if (compression === 'bzip2') return decompressWhole(input, unbzip2);
  const engine = createEngine(compression);
  if (!engine) return decompressWhole(input, async (bytes) => [zstdDecompress(bytes, 'bundle')]);
  const output = new ChunkQueue(engine);
  // `pipeline` passes every error on to the engine, whose chunk queue reports it.
  pipeline(input.handOver(), engine, () => {});
  const explain = (error: unknown) => {
    if (isShoalError(error)) throw error;
    throw new ShoalError('corrupt', `bad ${compression} data in a bundle: ${describeError(error)}`, { cause: error });
  };
  return new ByteReader(() => output.next().catch(explain), input.truncation);
}

function createEngine(compression: 'zstd' | 'zlib'): Transform | undefined {
  // Input that is cut short gives output that is cut short, which its reader reports as such.
  if (compression === 'zlib') return zlib.createInflate({ chunkSize, finishFlush: zlib.constants.Z_SYNC_FLUSH });
  return streamsZstd(zlib) ? zlib.createZstdDecompress({ chunkSize }) : undefined;
}

/** Only files come in a compression that cannot be streamed, since servers are never offered one. */
function decompressWhole(input: ByteReader, decode: (bytes: Buffer) => Promise<Buffer[]>): ByteReader {
  let output: Buffer[] | undefined;
  return new ByteReader(async () => {
    output ??= await decode(await input.readToEnd());
    return output.splice(0);
  });
}

async function unbzip2(bytes: Buffer): Promise<Buffer[]> {
  const { default: createDecoder } = await import('unbzip2-stream');
  const blocks: Buffer[] = [];
  return new Promise((resolve, reject) => {
    const decoder = createDecoder();
    decoder.on('data', (block: Buffer) => blocks.push(block));
    decoder.on('error', (cause) =>
      reject(new ShoalError('corrupt', 'bad bzip2 data in a bundle: it is damaged or cut short', { cause })),
    );
    decoder.on('end', () => resolve(blocks));
    decoder.end(bytes);
  });
}

function streamsZstd(module: object): module is ZstdStreams {
  return 'createZstdDecompress' in module;
}
