/** The record of a large text is built and sent in pieces, by way of a temporary file. */
import { type RecordCache, spoolLargeRecord } from '@shoal/cache';
import { type ByteSource, type FileKey, piecesOf } from '@shoal/core';
import type { WireCall } from '../call.ts';
import { readHistory } from './revision.ts';

/** Yields the length and the record of `key`, and caches the record. The text must be large. */
export async function* buildLargeRecord(
  { repo, context }: Pick<WireCall, 'repo' | 'context'>,
  key: FileKey,
  cache: RecordCache,
): AsyncGenerator<Buffer> {
  const text = repo.files.openLargeInFilelog(key);
  if (!text) throw new RangeError('the text is not large');
  using data = cache.openSpool();
  using record = cache.openSpool();
  await spoolLargeRecord(text, readHistory(repo.store, key), { data, record }, context.signal);
  cache.addLarge(key, record);
  yield* replyInPieces(record);
}

export function* replyInPieces(record: ByteSource): Generator<Buffer> {
  yield Buffer.from(`${record.length}\n`);
  yield* piecesOf(record);
}
