import { ifExists, isShoalError, NODE_SIZE } from '@shoal/core';
import { FanoutIndex } from './container/fanout.ts';
import { PackFile } from './container/pack-file.ts';
import { type RecordReader, type ScannedRecord, scanPack } from './container/scan.ts';
import type { DataEntry } from './datapack/entry.ts';
import { BASE_OFFSET_SIZE, DATA_INDEX_ENTRY_SIZE } from './datapack/index-entry.ts';
import { DATA_ENTRIES } from './datapack/large-entry.ts';
import { HISTORY_INDEX_ENTRY_SIZE } from './historypack/index-entry.ts';
import { type HistorySection, readSection } from './historypack/section.ts';

/** The entries of a damaged datapack that still parse. None of them is verified. */
export function salvageDataEntries(pack: PackFile, indexPath: string): Generator<ScannedRecord<DataEntry>> {
  return salvage(pack, DATA_ENTRIES, recordStarts(indexPath, DATA_INDEX_ENTRY_SIZE, NODE_SIZE + BASE_OFFSET_SIZE));
}

/** The sections of a damaged historypack that still parse. */
export function salvageSections(pack: PackFile, indexPath: string): Generator<ScannedRecord<HistorySection>> {
  return salvage(pack, { read: readSection }, recordStarts(indexPath, HISTORY_INDEX_ENTRY_SIZE, NODE_SIZE));
}

/**
 * A scan needs no index, but stops at the first bad length. So the scan restarts at each offset that the index, as far
 * as it is readable, gives for a record that has not been reached yet.
 */
function* salvage<Value>(
  pack: PackFile,
  reader: RecordReader<Value>,
  starts: readonly number[],
): Generator<ScannedRecord<Value>> {
  const seen = new Set<number>();
  for (const start of [1, ...starts]) {
    if (seen.has(start)) continue;
    for (const record of scanPack(pack, reader, { start, stopAtDamage: true })) {
      if (seen.has(record.offset)) break;
      seen.add(record.offset);
      yield record;
    }
  }
}

function recordStarts(indexPath: string, entrySize: number, field: number): number[] {
  using index = ifExists(() => new PackFile(indexPath, 'searched'));
  if (!index) return [];
  const starts: number[] = [];
  try {
    for (const at of new FanoutIndex(index, entrySize).entries())
      starts.push(index.cursor(at + field, entrySize - field).u64());
  } catch (error) {
    if (!isShoalError(error, 'corrupt')) throw error;
  }
  return starts.sort((a, b) => a - b);
}
