/** Bytes that are too many to hold at once go from one file to another in pieces. */
import fs from 'node:fs';
import { readAt, writeAll } from './files.ts';

/** A longer text is streamed by the commands that need not see all of it at once. */
export const LARGE_TEXT = 16 << 20;
/** A longer text is not made into a delta or the base of one, since that takes both texts in memory. */
export const LARGEST_DELTA_TEXT = 32 << 20;
export const PIECE_SIZE = 256 << 10;

/** A run of bytes in a file, which is given by its path or by an open descriptor. */
export interface FileRange {
  readonly file: string | number;
  readonly offset: number;
  readonly length: number;
}

/** Bytes in memory or on disk. */
export type ByteSource = Buffer | FileRange;

export type Pieces = Iterable<Buffer> | AsyncIterable<Buffer>;

/** The part of `source` that starts at `offset`. It is cut short where `source` ends. */
export function sliceSource(source: ByteSource, offset: number, length = source.length): ByteSource {
  if (Buffer.isBuffer(source)) return source.subarray(offset, offset + length);
  const available = Math.max(source.length - offset, 0);
  return { file: source.file, offset: source.offset + offset, length: Math.min(length, available) };
}

/** Each piece has its own memory. A file stays open from the first piece to the last, so it may be deleted meanwhile. */
export function* piecesOf(source: ByteSource, pieceSize = PIECE_SIZE): Generator<Buffer, void> {
  if (Buffer.isBuffer(source)) {
    for (let at = 0; at < source.length; at += pieceSize) yield source.subarray(at, at + pieceSize);
    return;
  }
  const { file, offset, length } = source;
  const [fd, name] = typeof file === 'number' ? [file, 'a temporary file'] : [fs.openSync(file, 'r'), file];
  try {
    for (let at = 0; at < length; at += pieceSize)
      yield readAt(fd, offset + at, Math.min(pieceSize, length - at), name);
  } finally {
    if (fd !== file) fs.closeSync(fd);
  }
}

export function* piecesOfAll(parts: readonly ByteSource[]): Generator<Buffer, void> {
  for (const part of parts) yield* piecesOf(part);
}

export function loadSource(source: ByteSource): Buffer {
  if (Buffer.isBuffer(source)) return source;
  const [whole = Buffer.alloc(0)] = piecesOf(source, source.length);
  return whole;
}

export async function joinPieces(pieces: Pieces): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const piece of pieces) all.push(piece);
  return all.length === 1 && all[0] ? all[0] : Buffer.concat(all);
}

/** Joins the first pieces until they have `length` bytes, so that a header can be parsed from one piece. */
export async function* withLongFirstPiece(pieces: Pieces, length: number): AsyncGenerator<Buffer, void> {
  let first: Buffer | undefined = Buffer.alloc(0);
  for await (const piece of pieces) {
    const joined: Buffer = first?.length ? Buffer.concat([first, piece]) : piece;
    first = first && joined.length < length ? joined : undefined;
    if (!first) yield joined;
  }
  if (first) yield first;
}

/** A temporary file that loses its name as soon as it is open, so that not even a killed process leaves it behind. */
export class Spool implements FileRange, Disposable {
  readonly file: number;
  readonly offset = 0;
  length = 0;

  constructor(private readonly path: string) {
    this.file = fs.openSync(path, 'wx+', 0o600);
    fs.rmSync(path, { force: true });
  }

  async append(pieces: Pieces): Promise<void> {
    for await (const piece of pieces) {
      writeAll(this.file, piece, this.path);
      this.length += piece.length;
    }
  }

  [Symbol.dispose](): void {
    fs.closeSync(this.file);
  }
}
