import { pipeline, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { describeError, isShoalError, ShoalError, zstdDecompress, zstdDecompressor } from '@shoal/core';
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
  if (compression === 'bzip2') return decompressInSteps(input, bzip2Decoder);
  const engine = createEngine(compression);
  if (!engine) return decompressInSteps(input, (emit) => zstdDecoder(input, emit));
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

/** Hands what it decodes to a callback, within these calls. */
interface Decoder {
  write(bytes: Buffer): void;
  end(): void;
}

/** For the compressions that `node:zlib` lacks. Only files and clone bundles come in them: servers are never offered one. */
function decompressInSteps(input: ByteReader, create: (emit: (bytes: Buffer) => void) => Promise<Decoder>): ByteReader {
  const output: Buffer[] = [];
  let decoder: Decoder | undefined;
  let hasEnded = false;
  return new ByteReader(async () => {
    decoder ??= await create((bytes) => output.push(bytes));
    while (output.length === 0 && !hasEnded) {
      if (input.buffered > 0) decoder.write(input.takePiece(chunkSize));
      else hasEnded = !(await input.more());
      if (hasEnded) decoder.end();
    }
    return output.splice(0);
  });
}

async function bzip2Decoder(emit: (bytes: Buffer) => void): Promise<Decoder> {
  const decoder = (await import('unbzip2-stream')).default();
  let failure: unknown;
  decoder.on('data', emit).on('error', (cause) => (failure ??= cause));
  const check = () => {
    if (failure)
      throw new ShoalError('corrupt', 'bad bzip2 data in a bundle: it is damaged or cut short', { cause: failure });
  };
  return {
    write(bytes) {
      decoder.write(bytes);
      check();
    },
    end() {
      decoder.end();
      check();
    },
  };
}

/** Input that is all there takes the native decoder, which is quicker but cannot work in steps. */
async function zstdDecoder(input: ByteReader, emit: (bytes: Buffer) => void): Promise<Decoder> {
  if (await input.more()) return zstdDecompressor('bundle', emit);
  const bytes = input.take(input.buffered);
  return { write() {}, end: () => emit(zstdDecompress(bytes, 'bundle')) };
}

function streamsZstd(module: object): module is ZstdStreams {
  return 'createZstdDecompress' in module;
}
