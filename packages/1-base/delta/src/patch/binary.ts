/**
 * git's binary patch: zlib data in base 85, of either the new contents or a delta against the old.
 *
 *     GIT binary patch\n
 *     literal <size>\n   or   delta <size>\n          the size once inflated
 *     <A-Z for 1 to 26 bytes, a-z for 27 to 52><five digits for each four bytes>\n ...
 *     \n
 *
 * A delta is the old size and the new one, each in groups of 7 bits with the lowest first, and then instructions:
 *
 *     0nnnnnnn <n bytes>                              insert these
 *     1sssoooo <a byte for each bit that is set>      copy from the old contents: offset, then size, lowest byte first
 */
import { Cursor, inflate, isShoalError, roomForLines, tooManyLines } from '@shoal/core';
import { badPatch, type PatchReader } from './reader.ts';

const BINARY_PATCH = 'GIT binary patch\n';

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
const LENGTHS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const WORD_BYTES = 4;
const WORD_DIGITS = 5;
const SMALL_BYTES = 1 << 20;
const LINE_HEAP_BYTES = 200;

/** The lines of a patch that replaces a file by `contents`. */
export async function binaryPatch(contents: Buffer, name = 'a file'): Promise<string[]> {
  // Node's own zlib is a fork that compresses to other bytes than the one hg and git use.
  const { deflate } = await import('pako');
  const data = deflate(contents, { legacyHash: true });
  const room = data.length > SMALL_BYTES ? roomForLines(0, LINE_HEAP_BYTES) : Infinity;
  if (data.length / LENGTHS.length > room) throw tooManyLines(`the binary patch of ${name}`, room);
  const lines = [BINARY_PATCH, `literal ${contents.length}\n`];
  for (let at = 0; at < data.length; at += LENGTHS.length)
    lines.push(encodeLine(data.subarray(at, at + LENGTHS.length)));
  lines.push('\n');
  return lines;
}

function encodeLine(bytes: Uint8Array): string {
  const words = Math.ceil(bytes.length / WORD_BYTES);
  const padded = Buffer.concat([bytes], words * WORD_BYTES);
  const digits = Buffer.allocUnsafe(words * WORD_DIGITS);
  for (let word = 0; word < words; word++) {
    let value = padded.readUInt32BE(word * WORD_BYTES);
    for (let place = WORD_DIGITS - 1; place >= 0; place--, value = Math.floor(value / DIGITS.length)) {
      digits[word * WORD_DIGITS + place] = DIGITS.charCodeAt(value % DIGITS.length);
    }
  }
  return `${LENGTHS.charAt(bytes.length - 1)}${digits.toString('latin1')}\n`;
}

export interface BinaryChange {
  readonly kind: 'literal' | 'delta';
  readonly data: Buffer;
}

/** Reads what follows the line `GIT binary patch`. `name` names the file in errors. */
export function readBinaryChange(reader: PatchReader, name: string): BinaryChange {
  const [, kind, size] = reader.take(/^(literal|delta) (\d+)\s*$/) ?? [];
  if (kind !== 'literal' && kind !== 'delta') throw badPatch(`could not extract "${name}" binary data`);
  const chunks: Buffer[] = [];
  for (let line = reader.take(/^\S+/); line; line = reader.take(/^\S+/)) chunks.push(decodeLine(line[0], name));
  const data = asBadPatch(() => inflate(Buffer.concat(chunks), `binary patch of "${name}"`));
  if (data.length !== Number(size)) throw badPatch(`"${name}" length is ${data.length} bytes, should be ${size}`);
  return { kind, data };
}

function decodeLine(line: string, name: string): Buffer {
  const length = LENGTHS.indexOf(line.charAt(0)) + 1;
  const words = Math.ceil(length / WORD_BYTES);
  const digits = Array.from(line.slice(1), (char) => DIGITS.indexOf(char));
  if (length === 0 || digits.length !== words * WORD_DIGITS || digits.includes(-1)) {
    throw badPatch(`could not decode "${name}" binary patch: bad base85 line`);
  }
  const bytes = Buffer.allocUnsafe(words * WORD_BYTES);
  for (let word = 0; word < words; word++) {
    const value = digits
      .slice(word * WORD_DIGITS, (word + 1) * WORD_DIGITS)
      .reduce((sum, digit) => sum * DIGITS.length + digit);
    // An overflow wraps around, and then fails zlib's checksum.
    bytes.writeUInt32BE(value >>> 0, word * WORD_BYTES);
  }
  return bytes.subarray(0, length);
}

const HIGH_BIT = 0x80;
const OFFSET_BITS = [0x01, 0x02, 0x04, 0x08];
const SIZE_BITS = [0x10, 0x20, 0x40];
/** What a copy of size 0 stands for. */
const DEFAULT_COPY_SIZE = 0x10000;

/** `undefined` if the change is a delta against other contents. */
export function applyBinaryChange(old: Buffer, { kind, data }: BinaryChange, name: string): Buffer | undefined {
  if (kind === 'literal') return data;
  const cursor = new Cursor(data, `binary patch of "${name}"`);
  return asBadPatch(() => {
    const [oldSize, size] = [readSize(cursor), readSize(cursor)];
    if (oldSize !== old.length) return undefined;
    const pieces: Buffer[] = [];
    while (cursor.remaining > 0) {
      const instruction = cursor.u8();
      if (instruction < HIGH_BIT) {
        pieces.push(cursor.bytes(instruction));
        continue;
      }
      const operand = (bits: number[]) =>
        bits.reduce((sum, bit, place) => sum + (instruction & bit ? cursor.u8() * 2 ** (8 * place) : 0), 0);
      const offset = operand(OFFSET_BITS);
      pieces.push(old.subarray(offset, offset + (operand(SIZE_BITS) || DEFAULT_COPY_SIZE)));
    }
    if (pieces.reduce((sum, piece) => sum + piece.length, 0) !== size)
      throw cursor.corrupt('the result has the wrong size');
    return Buffer.concat(pieces);
  });
}

function readSize(cursor: Cursor): number {
  let size = 0;
  for (let scale = 1; ; scale *= HIGH_BIT) {
    const byte = cursor.u8();
    size += (byte % HIGH_BIT) * scale;
    if (byte < HIGH_BIT) return size;
  }
}

/**
 * Reports corrupt data as bad input, because it comes from the user's patch and does not mean that the clone is
 * damaged.
 */
function asBadPatch<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw isShoalError(error, 'corrupt') ? badPatch(error.message) : error;
  }
}
