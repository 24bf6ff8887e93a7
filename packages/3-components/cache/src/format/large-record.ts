import { crc32 } from 'node:zlib';
import { DEFAULT_LEVEL, deflatePieces, NO_COMPRESSION, NULL_NODE, piecesOfAll, type Spool } from '@shoal/core';
import { encodeSection, encodeStreamedEntry, type HistorySection } from '@shoal/pack';
import type { LargeText } from './large-text.ts';
import { CHECKSUM_SIZE } from './record.ts';

/** As `encodeRecord`, into the empty file `record`. The compressed text goes to `data` first, since its length precedes it. */
export async function spoolLargeRecord(
  text: LargeText,
  history: readonly HistorySection[],
  { data, record }: { readonly data: Spool; readonly record: Spool },
  signal: AbortSignal,
): Promise<void> {
  let size = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const piece of text.pieces(signal)) {
      size += piece.length;
      yield piece;
    }
  }
  await data.append(deflatePieces(counted(), text.isIncompressible ? NO_COMPRESSION : DEFAULT_LEVEL));
  const entry = encodeStreamedEntry({ ...text.key, base: NULL_NODE, data, size, flags: 0 });
  const parts = [...entry, ...history.map(encodeSection)];
  let sum = 0;
  for (const piece of piecesOfAll(parts)) sum = crc32(piece, sum);
  const checksum = Buffer.allocUnsafe(CHECKSUM_SIZE);
  checksum.writeUInt32BE(sum);
  await record.append(piecesOfAll([checksum, ...parts]));
}
