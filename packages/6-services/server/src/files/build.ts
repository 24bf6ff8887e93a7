import fs from 'node:fs';
import { type EncodedRevision, encodeFetched, encodeGroup, encodeRecord, recordOfEntry } from '@shoal/cache';
import {
  childPath,
  concatTransferable,
  deflateQuickly,
  type FileKey,
  ignoringIoErrors,
  isShoalError,
  pathOnDisk,
  type RepoLayout,
  type Task,
} from '@shoal/core';
import { newTextCache, Store, type StoreFormat } from '@shoal/revlog';
import type { FileRequest } from '@shoal/wire';
import { findFileRevision, readGroup, readRevision } from './revision.ts';

export interface BuildRecordsInput {
  readonly layout: RepoLayout;
  readonly format: StoreFormat;
  readonly keys: readonly FileRequest[];
  /**
   * Set when many records are waited for, since compressing them well would take most of the time. Their compressed texts
   * are then cut out of the blobs in `blobFolder`, and those that have no blob are compressed quickly.
   */
  readonly hurry: { readonly blobFolder: string } | undefined;
}

export interface BuiltRecords {
  /** The records, concatenated. */
  readonly records: Uint8Array;
  /** It is 0 for a large text, whose record is left to `buildLargeRecord`. */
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
  run({ layout, format, keys, hurry }) {
    using store = new Store(layout, format, { texts: newTextCache(TEXT_CACHE_BYTES) });
    const pieces: Buffer[] = [];
    const sizes: number[] = [];
    let total = 0;
    try {
      for (const key of keys) {
        const record = buildRecord(store, key, hurry);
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

function buildRecord(store: Store, request: FileRequest, hurry: BuildRecordsInput['hurry']): Buffer[] {
  if (request.others) {
    const { entries, history } = readGroup(store, request);
    return encodeGroup(request.path, entries, history);
  }
  const located = findFileRevision(store, request);
  if (located.filelog.openLarge?.(located.rev)) return [];
  // hg's censor command leaves the old text in the blob.
  const cut = hurry && located.filelog.flags(located.rev) === 0 ? cutFromBlob(hurry.blobFolder, request) : undefined;
  const { raw, history } = readRevision(store, request, located, cut?.raw);
  return cut ? recordOfEntry(cut.dataEntry, history) : encodeRecord(request, raw, history, hurry && deflateQuickly);
}

/** Only the text is taken, which its node vouches for. The history in a blob may be out of date. */
function cutFromBlob(folder: string, key: FileKey): EncodedRevision | undefined {
  const file = pathOnDisk(folder, childPath(key.path, key.node));
  const blob = fs.existsSync(file) ? ignoringIoErrors(() => fs.readFileSync(file)) : undefined;
  try {
    const revision = blob && encodeFetched(key, blob);
    return revision?.raw.flags === 0 ? revision : undefined;
  } catch (error) {
    if (isShoalError(error, 'corrupt', 'unsupported')) return undefined;
    throw error;
  }
}
