/** A store's files, one after another. In version 1 of a stream, each is: <name>\0<size>\n <bytes> */
import type { Hash } from 'node:crypto';
import { pathFromLatin1, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import type { ByteReader } from './reader.ts';
import { Skippable } from './skippable.ts';

export interface StreamEntry {
  /** Spelled as in `fncache`: folders named `*.i`, `*.d` or `*.hg` have `.hg` added, and nothing else is encoded. */
  readonly name: RepoPath;
  readonly size: number;
  /** Any chunks that are unread when the next entry is requested are skipped. */
  readonly chunks: AsyncIterable<Buffer>;
}

export interface StreamFiles {
  readonly fileCount: number;
  readonly byteCount: number;
  readonly entries: AsyncIterable<StreamEntry>;
}

const VARINT_BASE = 0x80;
const LONGEST_VARINT = 7;
const EXCERPT_LENGTH = 80;

/** `sum` takes each file's name and bytes. */
export async function* readStreamEntries(
  reader: ByteReader,
  count: number,
  sum?: Hash,
): AsyncGenerator<StreamEntry, void> {
  for (let index = 0; index < count; index++) {
    const line = await reader.readLine();
    const [, name, digits] = /^([^\0]+)\0(\d{1,15})$/.exec(line) ?? [];
    if (name === undefined)
      throw new ShoalError('corrupt', `unexpected response: ${JSON.stringify(line.slice(0, EXCERPT_LENGTH))}`);
    const entry = streamEntry(reader, name, Number(digits), sum?.update(name, 'latin1'));
    yield entry;
    await entry.chunks.skip();
  }
}

/** The file whose bytes come next in `reader`. */
export function streamEntry(
  reader: ByteReader,
  name: string,
  size: number,
  sum?: Hash,
): StreamEntry & { readonly chunks: Skippable<Buffer> } {
  const path = pathFromLatin1(name);
  if (/(^|\/)\.{0,2}(\/|$)/.test(name))
    throw new ShoalError('unsafe', `the server sent a file that is outside the store: ${pathToText(path)}`);
  return { name: path, size, chunks: new Skippable(readChunks(reader, size, sum)) };
}

export async function* readChunks(reader: ByteReader, size: number, sum?: Hash): AsyncGenerator<Buffer, void> {
  for (let left = size; left > 0; ) {
    if (reader.buffered === 0) await reader.fill(1);
    const piece = reader.takePiece(left);
    left -= piece.length;
    sum?.update(piece);
    yield piece;
  }
}

/** Seven bits to a byte, the lowest first. The top bit says that more follow. */
export function encodeVarint(value: number): Buffer {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= VARINT_BASE; rest = Math.floor(rest / VARINT_BASE)) bytes.push(VARINT_BASE + (rest % VARINT_BASE));
  return Buffer.from([...bytes, rest]);
}

export async function readVarint(reader: ByteReader): Promise<number> {
  for (let [index, value] = [0, 0]; index < LONGEST_VARINT; index++) {
    const byte = (await reader.read(1)).readUInt8();
    value += (byte % VARINT_BASE) * VARINT_BASE ** index;
    if (byte < VARINT_BASE) return value;
  }
  throw new ShoalError('corrupt', 'a size in a stream has no end');
}
