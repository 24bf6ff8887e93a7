/**
 * The bundle2 container. Sizes are signed and big-endian.
 *
 *     bundle:   `HG20`, size (4), stream parameters, parts, 0 (4)
 *     part:     header size (4), header, payload
 *     header:   type length (1), type, id (4), mandatory count (1), advisory count (1),
 *               key length (1) and value length (1) of each parameter, then each key and value
 *     payload:  chunks of size (4) and data, ended by size 0. Size -1 announces a whole part that interrupts this one.
 *
 * Stream parameters are percent-encoded `name=value` words; `Compression` applies to all that follows them. A capital
 * letter makes a stream parameter or a part mandatory.
 */
import { Cursor, decodeText, ShoalError } from '@shoal/core';
import { percentDecode } from '../protocol/percent.ts';
import { type BundleCompression, decompress } from '../stream/decompress.ts';
import { ByteReader } from '../stream/reader.ts';

export interface RawPart {
  /** In lower case. */
  readonly type: string;
  /** The number by which a reply refers to this part. */
  readonly id: number;
  readonly mandatory: boolean;
  readonly parameters: ReadonlyMap<string, string>;
  readonly mandatoryParameters: readonly string[];
  readonly payload: ByteReader;
}

type InterruptHandler = (part: RawPart) => Promise<void>;

export const BUNDLE2_MAGIC = 'HG20';
/** A header with the most parameters, all of the greatest length, is about half this size. */
const LARGEST_HEADER = 512 << 10;
const INTERRUPT = -1;
/** Keyed by the names that bundles use. */
export const COMPRESSIONS = new Map<string, BundleCompression>([
  ['UN', 'none'],
  ['GZ', 'zlib'],
  ['BZ', 'bzip2'],
  ['ZS', 'zstd'],
]);

/** What is left of a part's payload is skipped when the next part is asked for. */
export async function* readContainer(input: ByteReader, onInterrupt: InterruptHandler): AsyncGenerator<RawPart, void> {
  const magic = (await input.read(BUNDLE2_MAGIC.length)).toString('latin1');
  if (magic !== BUNDLE2_MAGIC)
    throw new ShoalError('corrupt', `not a bundle2 stream: it starts with ${JSON.stringify(magic)}`);
  const reader = decompress(input, chooseCompression((await readSized(input)).toString('latin1')));
  for (let part = await readPart(reader, onInterrupt); part; part = await readPart(reader, onInterrupt)) {
    yield part;
    await part.payload.skipToEnd();
  }
}

export function missingSupport(feature: string): ShoalError {
  return new ShoalError('unsupported', `missing support for ${feature}`);
}

function chooseCompression(streamParameters: string): BundleCompression {
  let compression: BundleCompression | undefined = 'none';
  for (const word of streamParameters.split(' ').filter(Boolean)) {
    const [name = '', value = ''] = word.split('=').map(percentDecode);
    if (name.toLowerCase() === 'compression') compression = COMPRESSIONS.get(value);
    else if (!/^[a-z]/.test(name)) throw missingSupport(`stream parameter ${name}`);
    if (!compression) throw missingSupport(`bundle compression ${value}`);
  }
  return compression;
}

async function readSized(reader: ByteReader): Promise<Buffer> {
  const size = await reader.readInt32();
  if (size < 0) throw new ShoalError('corrupt', `negative bundle header size: ${size}`);
  if (size > LARGEST_HEADER) throw new ShoalError('corrupt', `a bundle header claims to have ${size} bytes`);
  return reader.read(size);
}

/** An interrupting part is read without `onInterrupt`, because it cannot itself be interrupted. */
async function readPart(reader: ByteReader, onInterrupt?: InterruptHandler): Promise<RawPart | undefined> {
  const header = new Cursor(await readSized(reader), 'bundle part header');
  if (header.remaining === 0) return undefined;
  const text = (length: number) => decodeText(header.bytes(length));
  const spelling = text(header.u8());
  const id = header.u32();
  const mandatoryCount = header.u8();
  const lengths = Array.from({ length: mandatoryCount + header.u8() }, () => [header.u8(), header.u8()] as const);
  const parameters = lengths.map(([key, value]) => [text(key), text(value)] as const);
  const type = spelling.toLowerCase();
  return {
    type,
    id,
    mandatory: type !== spelling,
    parameters: new Map(parameters),
    mandatoryParameters: parameters.slice(0, mandatoryCount).map(([key]) => key),
    payload: readPayload(reader, onInterrupt),
  };
}

function readPayload(reader: ByteReader, onInterrupt: InterruptHandler | undefined): ByteReader {
  let left = 0;
  let ended = false;
  return new ByteReader(async () => {
    while (left === 0 && !ended) {
      const size = await reader.readInt32();
      ended = size === 0;
      if (size >= 0) left = size;
      else if (size === INTERRUPT && onInterrupt) await readInterrupt(reader, onInterrupt);
      else throw new ShoalError('corrupt', `negative payload chunk size: ${size}`);
    }
    if (ended) return [];
    await reader.fill(1);
    const piece = reader.takePiece(left);
    left -= piece.length;
    return [piece];
  });
}

async function readInterrupt(reader: ByteReader, onInterrupt: InterruptHandler): Promise<void> {
  const part = await readPart(reader);
  if (!part) return;
  await onInterrupt(part);
  await part.payload.skipToEnd();
}
