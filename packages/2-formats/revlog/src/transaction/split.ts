/**
 * hg 6.3 splits an inline revlog with no backup. It journals the new data file, replaces the index, and then journals
 * both again, with the sizes of the old revisions in the split layout. If it is killed in between, the journal has
 * sizes for the wrong layout.
 */
import { toRev } from '@shoal/core';
import type { Vfs } from '../files/vfs.ts';
import { REVLOG_ENTRY_SIZE, RevlogIndex } from '../format/revlog-index.ts';
import type { SizeEntry } from './journal.ts';

/** The correct sizes for such revlogs. `sizes` has the last of `entries` for each file that has no backup. */
export function sizesOfUnfinishedSplits(
  store: Vfs,
  entries: readonly SizeEntry[],
  sizes: ReadonlyMap<string, number>,
): SizeEntry[] {
  const seen = new Set<string>();
  const unfinished = new Set<string>();
  for (const [name, size] of entries) {
    const revlog = name.slice(0, -'.i'.length);
    // For a revlog that was split already, the data file is journalled first.
    if (name.endsWith('.d') && size === 0 && !seen.has(name) && seen.has(`${revlog}.i`)) unfinished.add(revlog);
    if (name.endsWith('.i')) unfinished.delete(revlog);
    seen.add(name);
  }
  return [...unfinished].flatMap((revlog) => sizesBeforeSplit(store, revlog, sizes.get(`${revlog}.i`)));
}

function sizesBeforeSplit(store: Vfs, revlog: string, inlineSize: number | undefined): SizeEntry[] {
  const [indexName, dataName] = [`${revlog}.i`, `${revlog}.d`];
  const file = inlineSize ? store.read(indexName) : undefined;
  if (!file?.length) return [];
  const index = RevlogIndex.parse(store.path(indexName), file);
  if (index.inlineData) return [[dataName, 0]];
  for (let count = 1; count <= index.count; count++) {
    const [indexSize, dataSize] = [count * REVLOG_ENTRY_SIZE, index.end(toRev(count - 1))];
    if (indexSize + dataSize !== inlineSize) continue;
    return [
      [indexName, indexSize],
      [dataName, dataSize],
    ];
  }
  return [];
}
