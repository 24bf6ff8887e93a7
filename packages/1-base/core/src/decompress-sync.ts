/**
 * Decompresses in pieces for code that cannot wait. Node does so only asynchronously, so these decoders are written in
 * JavaScript, and take several times as long.
 */
import { asBuffer } from './cursor.ts';
import { describeError, ShoalError } from './error.ts';
import { loadPako } from './pako.cjs';
import { type ByteSource, PIECE_SIZE, piecesOf } from './pieces.ts';
import { formatSize } from './text.ts';
import { loadPortable } from './zstd-addon.cjs';

/** A decoder gives all that one step of input holds at once. At the best ratios, that is 16 MB and 32 MB. */
const INPUT_STEP = { zlib: 16 << 10, zstd: 1 << 10 };
const LARGEST_ZLIB_WINDOW_BITS = 15;

/** Takes the next input, and throws if it is bad. */
type Decoder = (input: Buffer, isLast: boolean) => void;

const DECODERS = {
  zlib(onData: (piece: Uint8Array) => void): Decoder {
    const inflater = new (loadPako().Inflate)({ chunkSize: PIECE_SIZE, windowBits: LARGEST_ZLIB_WINDOW_BITS });
    inflater.onData = onData;
    return (input, isLast) => {
      if (!inflater.ended) inflater.push(input);
      if (inflater.err || (isLast && !inflater.ended)) throw new Error(inflater.msg || 'unexpected end of file');
    };
  },
  zstd(onData: (piece: Uint8Array) => void): Decoder {
    const decoder = new (loadPortable().Decompress)(onData);
    return (input, isLast) => decoder.push(input, isLast);
  },
};

/** `source` names the data in errors. It fails once the output passes `limit` bytes. */
export function* decompressPiecesSync(
  format: keyof typeof DECODERS,
  bytes: ByteSource,
  source: string,
  limit: number,
): Generator<Buffer, void> {
  const output: Buffer[] = [];
  let [read, size] = [0, 0];
  const decode = DECODERS[format]((piece) => {
    size += piece.length;
    if (size > limit) throw new Error(`it inflates to more than ${formatSize(limit)}`);
    if (piece.length > 0) output.push(asBuffer(piece));
  });
  for (const piece of piecesOf(bytes)) {
    for (const input of piecesOf(piece, INPUT_STEP[format])) {
      read += input.length;
      try {
        decode(input, read === bytes.length);
      } catch (cause) {
        throw new ShoalError('corrupt', `${source}: bad ${format} data: ${describeError(cause)}`, { cause });
      }
      yield* output.splice(0);
    }
  }
}
