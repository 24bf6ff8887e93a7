/**
 * Text is UTF-8, but arguments and names may hold any bytes. A byte that is not UTF-8 becomes the lone surrogate
 * U+DC00 + byte, and turns back into that byte when encoded, so nothing is lost on the way through a string.
 */
import { isUtf8 } from 'node:buffer';
import { ShoalError } from './error.ts';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /[\udc80-\udcff]/u;
const FIRST_NON_ASCII = 0x80;
const LONGEST_UTF8_SEQUENCE = 4;

export function decodeText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  // No byte gives more than one unit of UTF-16.
  const units = Buffer.allocUnsafe(2 * bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; ) {
    const byte = bytes[at] ?? 0;
    const size = byte < FIRST_NON_ASCII ? 1 : sequenceSize(bytes, at);
    if (size > 1) length += units.write(bytes.toString('utf8', at, at + size), length, 'utf16le');
    else length = units.writeUInt16LE(size === 1 ? byte : ESCAPE_BASE + byte, length);
    at += Math.max(size, 1);
  }
  return units.toString('utf16le', 0, length);
}

/** Decodes a string that has one char for each byte. */
export function textFromLatin1(chars: string): string {
  return /[\x80-\xff]/.test(chars) ? decodeText(Buffer.from(chars, 'latin1')) : chars;
}

function sequenceSize(bytes: Buffer, at: number): number {
  for (let size = 1; size <= LONGEST_UTF8_SEQUENCE; size++) {
    if (isUtf8(bytes.subarray(at, at + size))) return size;
  }
  return 0;
}

export function encodeText(text: string): Buffer {
  if (!ESCAPED_BYTE.test(text)) return Buffer.from(text, 'utf8');
  // A lone surrogate is counted as three bytes, so this is enough.
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  let [length, from] = [0, 0];
  for (const { index } of text.matchAll(new RegExp(ESCAPED_BYTE, 'gu'))) {
    length += bytes.write(text.slice(from, index), length);
    length = bytes.writeUInt8(text.charCodeAt(index) - ESCAPE_BASE, length);
    from = index + 1;
  }
  return bytes.subarray(0, length + bytes.write(text.slice(from), length));
}

/** Decodes a file that a person saved in an editor. A byte-order mark is dropped, and may select UTF-16. */
export function decodeUserFile(bytes: Buffer, name: string): string {
  const mark = bytes.toString('hex', 0, 3);
  if (mark === 'efbbbf') return decodeText(bytes.subarray(3));
  const littleEndian = mark.startsWith('fffe');
  if (!littleEndian && !mark.startsWith('feff')) return decodeText(bytes);
  if (bytes.length % 2 !== 0) throw new ShoalError('input', `${name} starts as UTF-16 but ends in half a character`);
  const units = bytes.subarray(2);
  return (littleEndian ? units : Buffer.from(units).swap16()).toString('utf16le');
}

/** Reads the bytes of `text` that are not UTF-8 as Latin-1, as hg does with old history. */
export function asLatin1(text: string): string {
  return text.replace(/[\udc80-\udcff]/gu, (byte) => String.fromCharCode(byte.charCodeAt(0) - ESCAPE_BASE));
}

/**
 * Both readings of a pattern with bytes that are not UTF-8: the file's name may have those bytes, or an editor may have
 * saved the pattern as Latin-1.
 */
export function withLatin1Variant(text: string): string[] {
  return [...new Set([text, asLatin1(text)])];
}

/**
 * The number of the first line with a NUL byte. In a hand-edited file, a NUL suggests UTF-16 without a byte-order mark.
 */
export function lineOfNul(text: string): number {
  return text.slice(0, text.indexOf('\0')).split('\n').length;
}

/** As `decodeUserFile`, for a file that names no paths, so that bytes that are not UTF-8 can be read as Latin-1. */
export function decodeUserText(bytes: Buffer, name: string): string {
  const text = decodeUserFile(bytes, name);
  if (!text.includes('\0')) return asLatin1(text);
  throw new ShoalError('input', `${name}:${lineOfNul(text)}: unexpected NUL byte`, { hint: 'save the file as UTF-8' });
}

const SIZE_UNITS = ['bytes', 'KB', 'MB', 'GB', 'TB'];

/** A byte count as hg prints it, with three significant digits: `512 bytes`, `1.50 KB`, `123 MB`. */
export function formatSize(bytes: number): string {
  let value = bytes;
  let unit = 0;
  for (; value >= 1024 && unit < SIZE_UNITS.length - 1; unit++) value /= 1024;
  const decimals = unit === 0 || value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return `${value.toFixed(decimals)} ${SIZE_UNITS[unit]}`;
}
