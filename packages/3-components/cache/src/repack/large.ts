/** Repacks texts that are too long to be compared in memory. Each keeps the bytes that it has in its pack, if it can. */
import { join } from 'node:path';
import { type Context, DEFAULT_LEVEL, deflatePieces, NULL_NODE, Spool } from '@shoal/core';
import { TEMPORARY_SUFFIX, temporaryStem } from '@shoal/pack';
import type { LargeText } from '../format/large-text.ts';
import { packFolder } from '../layout/location.ts';
import type { FileCache } from '../store/file-cache.ts';
import type { DataOutput } from './data.ts';

/** A text that is damaged is left out, unless the cache has another copy. */
export async function writeLargeTexts(
  cache: FileCache,
  texts: readonly LargeText[],
  output: DataOutput,
  { signal }: Context,
): Promise<void> {
  const write = async (text: LargeText): Promise<void> => {
    const { entry, key } = text;
    if (entry && output.hasBase(entry.base)) {
      for await (const _ of text.pieces(signal));
      const { base, size, flags } = entry;
      return output.addEntry({ ...key, base, size, flags, data: entry.data ?? entry.compressed });
    }
    using data = new Spool(join(packFolder(cache.location), temporaryStem() + TEMPORARY_SUFFIX));
    await data.append(deflatePieces(text.pieces(signal), DEFAULT_LEVEL));
    // What was compressed here is read back, since it may be about to replace the only other copy.
    const size = await text.checkCopy(data, signal);
    output.addEntry({ ...key, base: NULL_NODE, size, flags: 0, data });
  };
  // A base has a shorter chain than its deltas, and so comes before them.
  for (const first of texts.toSorted((a, b) => a.deltaCount - b.deltaCount)) {
    for (let text: LargeText | undefined = first; text; ) {
      try {
        await write(text);
        break;
      } catch (error) {
        if (!text.hasFailed) throw error;
        text = cache.openLarge(first.key);
      }
    }
  }
}
