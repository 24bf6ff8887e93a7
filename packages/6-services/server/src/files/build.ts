import { encodeGroup, encodeRecord } from '@shoal/cache';
import { concatTransferable, isShoalError, type RepoLayout, type Task } from '@shoal/core';
import { newTextCache, Store, type StoreFormat } from '@shoal/revlog';
import type { FileRequest } from '@shoal/wire';
import { readGroup, readRevision } from './revision.ts';

export interface BuildRecordsInput {
  readonly layout: RepoLayout;
  readonly format: StoreFormat;
  readonly keys: readonly FileRequest[];
}

export interface BuiltRecords {
  /** The records, concatenated. */
  readonly records: Uint8Array;
  readonly sizes: readonly number[];
}

const ENOUGH_BYTES = 8 << 20;
const TEXT_CACHE_BYTES = 4 << 20;

/**
 * Builds records or groups for a prefix of `keys`. It stops early when the output is large or a key fails, and throws only if the
 * first key fails.
 */
export const BUILD_RECORDS: Task<BuildRecordsInput, BuiltRecords> = {
  name: 'build-records',
  run({ layout, format, keys }) {
    using store = new Store(layout, format, { texts: newTextCache(TEXT_CACHE_BYTES) });
    const pieces: Buffer[] = [];
    const sizes: number[] = [];
    let total = 0;
    try {
      for (const key of keys) {
        const record = buildRecord(store, key);
        const size = record.reduce((sum, { length }) => sum + length, 0);
        pieces.push(...record);
        sizes.push(size);
        total += size;
        if (total >= ENOUGH_BYTES) break;
      }
    } catch (error) {
      if (sizes.length === 0 || !isShoalError(error)) throw error;
    }
    return { records: concatTransferable(pieces), sizes };
  },
  transferList: ({ records }) => [records],
};

function buildRecord(store: Store, request: FileRequest): Buffer[] {
  if (request.others) {
    const { entries, history } = readGroup(store, request);
    return encodeGroup(request.path, entries, history);
  }
  const { raw, history } = readRevision(store, request);
  return encodeRecord(request, raw, history);
}
