import { LARGE_TEXT } from '@shoal/core';
import { type ByteReader, checkFieldSize } from '../stream/reader.ts';
import type { FetchedFile, FileRequest } from './transport.ts';

export function isLongReply(length: number): boolean {
  return length > LARGE_TEXT;
}

/** Yields one file whose reply is still arriving, and then skips whatever the receiver has left unread of it. */
export async function* streamReply(
  key: FileRequest,
  start: Buffer,
  rest: AsyncIterable<Buffer>,
): AsyncGenerator<FetchedFile[], void> {
  yield [{ key, blob: start, rest }];
  for await (const _ of rest);
}

/** The next `length` bytes of `reader`, as they arrive. */
export async function* takePieces(reader: ByteReader, length: number): AsyncGenerator<Buffer, void> {
  checkFieldSize(length);
  for (let left = length; left > 0; ) {
    if (reader.buffered === 0 && !(await reader.more())) throw reader.endedEarly(length - left, length);
    const piece = reader.buffered > 0 ? reader.takePiece(left) : Buffer.alloc(0);
    left -= piece.length;
    yield piece;
  }
}
