import { dirname } from 'node:path';
import { deflate, FASTEST_LEVEL, ignoringError, type Node, NULL_NODE } from '@shoal/core';
import {
  type DataEntry,
  DataPackWriter,
  HistoryPackWriter,
  type HistorySection,
  PackFile,
  readEntryAt,
  salvageDataEntries,
  salvageSections,
} from '@shoal/pack';
import { followChain, rebuildText } from '../format/delta-chain.ts';
import { isLargeEntry, LargeText } from '../format/large-text.ts';
import type { FileCache } from '../store/file-cache.ts';

export interface RescueResult {
  /** The new pack, if any entry was intact. */
  readonly stem: string | undefined;
  readonly count: number;
}

/** Writes the entries of a damaged datapack that still pass their hash to a new one. */
export function rescueData(cache: FileCache, packPath: string, indexPath: string): RescueResult {
  using pack = new PackFile(packPath, 'streamed');
  const places = new Map<Node, { offset: number; size: number }>();
  for (const { value, offset, size } of salvageDataEntries(pack, indexPath)) places.set(value.node, { offset, size });
  const entryOf = (node: Node): DataEntry | undefined => {
    const place = places.get(node);
    return place && readEntryAt(pack, place.offset, place.size);
  };

  using writer = new DataPackWriter(dirname(packPath));
  const written = new Set([NULL_NODE]);
  for (const node of places.keys()) {
    const entry = entryOf(node);
    const chain: Node[] = [];
    const baseOf = ({ base }: DataEntry) => {
      chain.push(base);
      return entryOf(base);
    };
    if (entry && isLargeEntry(entry)) {
      const links = written.has(entry.base) && ignoringError('corrupt', () => followChain(entry, baseOf, packPath));
      if (!links || !new LargeText(entry, cache.historyEntries(entry), { ...links, top: entry }).isIntact()) continue;
      writer.add(entry);
      written.add(node);
      continue;
    }
    const text = entry && ignoringError('corrupt', () => rebuildText(entry, baseOf, packPath));
    // Drop the whole broken chain, or each of its deltas would be followed to the dead end again.
    if (!text) for (const link of chain) if (!written.has(link)) places.delete(link);
    if (!entry || !text || entry.flags !== 0 || !cache.verifyText(entry, text)) continue;
    // An entry stays a delta only if its base is in the new pack.
    const whole = written.has(entry.base) ? {} : { base: NULL_NODE, compressed: deflate(text, FASTEST_LEVEL) };
    writer.add({ ...entry, data: undefined, ...whole, size: text.length });
    written.add(node);
  }
  return { count: writer.count, stem: writer.finish() };
}

/** Writes the sections of a damaged historypack that are still self-consistent to a new one. */
export function rescueHistory(packPath: string, indexPath: string): RescueResult {
  using pack = new PackFile(packPath, 'streamed');
  const writer = new HistoryPackWriter(dirname(packPath));
  for (const { value } of salvageSections(pack, indexPath)) if (isSelfConsistent(value)) writer.add(value);
  return { count: writer.count, stem: writer.finish() };
}

/**
 * History has no hash of its own, but damage to a node or a parent leaves some parent without an entry. The source of a
 * copy cannot be checked this way, so a file with a copy is dropped and fetched again.
 */
function isSelfConsistent({ path, entries }: HistorySection): boolean {
  const nodes = new Set([NULL_NODE, ...entries.map(({ node }) => node)]);
  const isWhole = entries.every(({ p1, p2, copyFrom }) => copyFrom === undefined && nodes.has(p1) && nodes.has(p2));
  return isWhole && path !== '' && entries.length > 0 && nodes.size === entries.length + 1;
}
