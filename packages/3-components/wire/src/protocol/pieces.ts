/**
 * A stream clone, cut into pieces that a proxy may cache for ever. A piece is the bytes of some extents of store files,
 * one after another, and is named by their SHA-256.
 *
 *     listing:  for each piece, in order:  hex digest, hex CRC-32 and its extents, with spaces, and a newline
 *     extents:  base64url of, for each:  bytes shared with the name before (2)  length of the rest (2)  the rest
 *               offset (8)  size (4)
 */
import { Cursor, ShoalError, writeU64 } from '@shoal/core';

export const PIECES_CAPABILITY = 'shoal-history-1';
/** Its reply is the listing of the moment, or a redirect to `LISTING_COMMAND`. */
export const HISTORY_COMMAND = 'shoal_history';
export const LISTING_COMMAND = 'shoal_listing';
export const PIECE_COMMAND = 'shoal_piece';

export const PIECE_HASH = 'sha256';
export const LARGEST_PIECE = 2 << 20;
/** The size of an encoded extent, besides its name. */
export const EXTENT_OVERHEAD = 16;
const MAX_EXTENTS = 512;

export interface Extent {
  /** Spelled as in a stream clone, with one char for each byte. */
  readonly name: string;
  readonly offset: number;
  readonly size: number;
}

export interface Piece {
  readonly digest: string;
  /** What a client checks. The digest would cost five times as much, and it comes through the same proxy as the bytes. */
  readonly crc: number;
  readonly extents: readonly Extent[];
}

export function sizeOfExtents(extents: readonly Extent[]): number {
  return extents.reduce((sum, { size }) => sum + size, 0);
}

export function encodeExtents(extents: readonly Extent[]): string {
  const encoded = extents.map(({ name, offset, size }, index) => {
    const previous = extents[index - 1]?.name ?? '';
    let shared = 0;
    while (shared < name.length && name[shared] === previous[shared]) shared++;
    const bytes = Buffer.alloc(EXTENT_OVERHEAD + name.length - shared);
    const nameAt = bytes.writeUInt16BE(name.length - shared, bytes.writeUInt16BE(shared));
    bytes.writeUInt32BE(size, writeU64(bytes, nameAt + bytes.write(name.slice(shared), nameAt, 'latin1'), offset));
    return bytes;
  });
  return Buffer.concat(encoded).toString('base64url');
}

export function parseExtents(encoded: string): Extent[] {
  const cursor = new Cursor(Buffer.from(encoded, 'base64url'), 'list of extents');
  const extents: Extent[] = [];
  do {
    const start = (extents.at(-1)?.name ?? '').slice(0, cursor.u16());
    extents.push({ name: start + cursor.path(cursor.u16()), offset: cursor.u64(), size: cursor.u32() });
  } while (cursor.remaining > 0 && extents.length < MAX_EXTENTS);
  if (cursor.remaining > 0 || sizeOfExtents(extents) > LARGEST_PIECE) throw cursor.corrupt('the piece is too large');
  return extents;
}

export function formatListing(pieces: readonly Piece[]): string {
  return pieces.map(({ digest, crc, extents }) => `${digest} ${crc.toString(16)} ${encodeExtents(extents)}\n`).join('');
}

export function parseListing(listing: string): Piece[] {
  const lines = listing.split('\n');
  if (lines.pop() !== '') throw new ShoalError('corrupt', 'the list of pieces is cut short');
  return lines.map((line) => {
    const [, digest, crc = '', extents] = /^([\da-f]{64}) ([\da-f]{1,8}) ([\w-]+)$/.exec(line) ?? [];
    if (!digest || !extents) throw new ShoalError('corrupt', 'the list of pieces is damaged');
    return { digest, crc: Number.parseInt(crc, 16), extents: parseExtents(extents) };
  });
}
